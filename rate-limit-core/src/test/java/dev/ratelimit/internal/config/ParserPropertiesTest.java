package dev.ratelimit.internal.config;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.internal.http.IpAddress;
import dev.ratelimit.internal.http.RequestPath;
import dev.ratelimit.internal.match.RuleSet;
import dev.ratelimit.internal.pattern.Glob;
import dev.ratelimit.internal.pattern.PathPattern;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.Extensions;
import dev.ratelimit.internal.rule.RuleSettings;
import dev.ratelimit.rules.RuleProblem;
import dev.ratelimit.testing.Rules;
import java.net.InetAddress;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ParserPropertiesTest {

    private final Random random = new Random(3);

    private String text(int longest, String... pieces) {
        return random.ints(random.nextInt(longest + 1), 0, pieces.length)
                .mapToObj(i -> pieces[i])
                .collect(Collectors.joining());
    }

    @Test
    void aGlobCapturesWhatALazyRegexDoes() {
        int matched = 0;
        for (int i = 0; i < 50_000; i++) {
            String glob = text(7, "a", "b", "a", ":", "*", "*");
            String input = text(10, "a", "b", "a", ":");
            Matcher regex = Pattern.compile(glob.replace("*", "(.*?)")).matcher(input);
            int[] captures = new Glob(glob).match(input);
            assertThat(captures != null).as("%s on %s", glob, input).isEqualTo(regex.matches());
            for (int star = 0; captures != null && star < regex.groupCount(); star++) {
                assertThat(List.of(captures[2 * star], captures[2 * star + 1]))
                        .containsExactly(regex.start(star + 1), regex.end(star + 1));
                matched++;
            }
        }
        assertThat(matched).isGreaterThan(5000);
    }

    /** With backtracking, neither would ever finish. */
    @Test
    void craftedInputIsNotSlow() {
        String input = "a".repeat(1_000_000);
        assertThat(new Glob("*a".repeat(30) + "*b*").match(input)).isNull();
        assertThat(PathPattern.parse("/*b{p}a{q}a{r}a{s}a*")
                        .matches(RequestPath.variants(input, false).get(0)))
                .isFalse();
    }

    @Test
    void addressesAgreeWithTheJdk() throws Exception {
        for (int i = 0; i < 20_000; i++) {
            ByteBuffer bytes = ByteBuffer.allocate(16);
            while (bytes.hasRemaining()) {
                bytes.putShort(random.nextBoolean() ? 0 : (short) random.nextInt(0xffff));
            }
            InetAddress expected = InetAddress.getByAddress(bytes.array());
            IpAddress address = IpAddress.parse(expected.getHostAddress());
            assertThat(address).isEqualTo(new IpAddress(bytes.getLong(0), bytes.getLong(8)));
            assertThat(IpAddress.parse(address.toString())).isEqualTo(address);
            assertThat(InetAddress.getByName("[" + address + "]")).isEqualTo(expected);
        }
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            192.0.2.1:1000           | 192.0.2.1
            "[2001:DB8::1]:443"      | 2001:db8::1
            fe80::1%eth0             | fe80::1
            [fe80::1%25eth0]         | fe80::1
            ::ffff:192.0.2.1         | 192.0.2.1
            ::ffff:192.0.2.1:80      | 192.0.2.1
            ::ffff:c000:201          | 192.0.2.1
            0:0:0:0:0:0:0:1          | ::1
            unknown                  |
            _hidden                  |
            example.com              |
            1.2.3                    |
            1.2.3.256                |
            1::2::3                  |
            [::1                     |
            """)
    void readsAddressesAsProxiesWriteThem(String written, String expected) {
        IpAddress address = IpAddress.parse(written);
        assertThat(address == null ? null : address.toString()).isEqualTo(expected);
    }

    @Test
    void whateverIsAcceptedAsAnAddressReadsBackTheSame() {
        int accepted = 0;
        for (int i = 0; i < 100_000; i++) {
            IpAddress address = IpAddress.parse(text(6, "1.2.3.4", ":", "::", "f", "0", "[", "]", "%", ".", "\"", " "));
            if (address != null) {
                assertThat(IpAddress.parse(address.toString())).isEqualTo(address);
                accepted++;
            }
        }
        assertThat(accepted).isGreaterThan(1000);
    }

    @Test
    void anyTextGivesAUsableRuleOrAProblem() {
        int valid = 0;
        for (int i = 0; i < 20_000; i++) {
            String junk =
                    text(5, "{", "}", "{ip}", "|", "user", "header.", "0", "*", "**", "/", ":", "\\", "(", ",", "\n");
            String field = List.of("bucket-key", "path", "pattern", "ips", "count", "limit")
                    .get(random.nextInt(6));
            Entry entry = Entry.of(Map.of(field, junk, field.equals("limit") ? "name" : "limit", "1/1m"), "test");
            List<RuleProblem> problems = new ArrayList<>();
            RuleSettings settings = new SettingsReader(Map.of(), Extensions.NONE, problems).settings();
            List<CompiledRule> rules = RuleCompiler.compile(List.of(entry), settings, List.of(), problems);
            assertThat(rules.isEmpty()).isNotEqualTo(problems.isEmpty());
            assertThat(problems.toString()).doesNotContain("\n");
            valid += new RuleSet(settings, rules).match(Rules.get("/" + junk)).size();
        }
        assertThat(valid).isGreaterThan(500);
    }
}
