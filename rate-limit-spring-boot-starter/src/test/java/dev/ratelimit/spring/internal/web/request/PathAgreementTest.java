package dev.ratelimit.spring.internal.web.request;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.internal.config.Entry;
import dev.ratelimit.internal.config.RuleCompiler;
import dev.ratelimit.internal.config.SettingsReader;
import dev.ratelimit.internal.http.IpAddress;
import dev.ratelimit.internal.http.Percent;
import dev.ratelimit.internal.match.Explanation;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.match.RequestView;
import dev.ratelimit.internal.match.RuleSet;
import dev.ratelimit.internal.rule.Extensions;
import dev.ratelimit.internal.rule.RuleSettings;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.rules.RuleProblem;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.springframework.http.server.PathContainer;
import org.springframework.web.util.pattern.PathPattern;
import org.springframework.web.util.pattern.PathPatternParser;

/** Compares the matcher with the {@link PathPattern} that Spring MVC routes by. */
class PathAgreementTest {

    private static final String[] PATTERNS = {
        "a",
        "b",
        "ab",
        "é",
        "*",
        "?",
        "a*",
        "*b",
        "*.*",
        "a?",
        "{V}",
        "{V:[ab]+}",
        "{V}.{V}",
        "a{V}",
        "*-{V}",
        "{V:\\d{2}}-*"
    };
    private static final String[] ENDS = {"", "", "", "/", "/**", "/{*V}"};
    private static final String[] SEGMENTS = {
        "a", "a", "b", "ab", "A", "%61", "%C3%A9", "a.b", "a.b.c", "12-a", "a-b-c", "a;x=1", "a%3Bx", "a%2Fb", "a+b",
        "%2561", "", ".", "..", ";x"
    };

    private final Random random = new Random(7);

    private record Get(String rawPath) implements RequestView {
        @Override
        public String method() {
            return "GET";
        }

        @Override
        public IpAddress address() {
            return null;
        }

        @Override
        public String value(Placeholder placeholder) {
            return null;
        }
    }

    private String path(String[] parts) {
        return random.ints(1 + random.nextInt(3), 0, parts.length)
                .mapToObj(i -> "/" + parts[i])
                .collect(Collectors.joining());
    }

    @Test
    void aRuleMatchesWhatSpringRoutesAndReadsTheSameVariables() {
        int routed = 0;
        for (int round = 0; round < 2000; round++) {
            AtomicInteger variables = new AtomicInteger();
            String pattern = Pattern.compile("V")
                    .matcher(path(PATTERNS) + ENDS[random.nextInt(ENDS.length)])
                    .replaceAll(found -> "v" + variables.getAndIncrement());
            PathPattern springs = PathPatternParser.defaultInstance.parse(pattern);
            RuleSet rules = rules(pattern, variables.get());
            for (int i = 0; i < 200; i++) {
                String path = path(SEGMENTS);
                PathPattern.PathMatchInfo expected = springs.matchAndExtract(PathContainer.parsePath(path));
                Explanation actual = rules.explain(new Get(path));
                if (expected != null) {
                    routed++;
                    assertThat(actual.matches())
                            .as("%s on %s", pattern, path)
                            .extracting(Match::key)
                            .contains(key(expected.getUriVariables()));
                } else if (actual.groups().size() == 1 && !path.equals("/;x")) {
                    // Only an oddly spelt path, which has a second reading, may match more than Spring routes.
                    assertThat(actual.matches()).as("%s on %s", pattern, path).isEmpty();
                }
            }
        }
        assertThat(routed).isGreaterThan(10_000);
    }

    private static RuleSet rules(String pattern, int variables) {
        String key = IntStream.range(0, variables)
                .mapToObj(i -> ":{var.v" + i + "}")
                .collect(Collectors.joining("", "k", ""));
        List<RuleProblem> problems = new ArrayList<>();
        RuleSettings settings = new SettingsReader(Map.of(), Extensions.NONE, problems).settings();
        Entry entry = Entry.of(Map.of("path", pattern, "limit", "1/1s", "bucket-key", key), "test");
        RuleSet rules = new RuleSet(settings, RuleCompiler.compile(List.of(entry), settings, List.of(), problems));
        assertThat(problems).isEmpty();
        return rules;
    }

    private static String key(Map<String, String> variables) {
        return IntStream.range(0, variables.size())
                .mapToObj(i -> variables.get("v" + i))
                .map(value -> ":" + (value.isEmpty() ? "ip=unknown" : Percent.value(value)))
                .collect(Collectors.joining("", "k", ""));
    }
}
