package dev.ratelimit.internal.match;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.internal.http.IpAddress;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.internal.template.Stage;
import dev.ratelimit.testing.Rules;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Holds the index to a search that tries every rule in turn. */
class RuleIndexTest {

    private static final String[] ADDRESSES = {
        "10.0.0.1",
        "10.0.0.200",
        "10.0.1.1",
        "10.9.0.1",
        "200.0.0.1",
        "::1",
        "2001:db8::1",
        "2001:db8:0:0:8000::1",
        "2001:db8:1::1",
        "fe80::1",
        "::1:0:0:1"
    };

    private record Watched(Rules.Request request, List<Placeholder> read) implements RequestView {
        @Override
        public String method() {
            return request.method();
        }

        @Override
        public String rawPath() {
            return request.rawPath();
        }

        @Override
        public IpAddress address() {
            return request.address();
        }

        @Override
        public String value(Placeholder placeholder) {
            read.add(placeholder);
            return request.value(placeholder);
        }
    }

    private static final class PlainSearch {
        final Set<Match> early = new LinkedHashSet<>();
        final Set<Match> late = new LinkedHashSet<>();
        final Set<Match> all = new LinkedHashSet<>();
        final List<CompiledRule> waiting = new ArrayList<>();

        PlainSearch(RuleSet rules, RequestView request) {
            for (NormalizedRequest variant : rules.matcher(request).variants()) {
                rules.rules().stream()
                        .map(CompiledRule::group)
                        .distinct()
                        .forEach(group -> search(rules, group, variant));
            }
        }

        private void search(RuleSet rules, String group, NormalizedRequest variant) {
            boolean held = false;
            for (CompiledRule rule : rules.rules()) {
                if (!rule.group().equals(group) || variant.miss(rule) != null) {
                    continue;
                }
                boolean matches = variant.signatureFor(rule) != null;
                boolean waits = rule.matchNeedsUser() || (matches && rule.stage() == Stage.AUTHENTICATED);
                if (waits && !held) {
                    waiting.add(rule);
                }
                held |= rule.matchNeedsUser() && !rule.shadow();
                if (matches) {
                    (held || waits ? late : early).add(variant.match(rule));
                    all.add(variant.match(rule));
                    if (!rule.shadow()) {
                        return;
                    }
                }
            }
        }
    }

    private final Random random = new Random(16);

    @Test
    void everyStageSettlesWhatThePlainSearchDoes() {
        int matched = 0;
        for (int set = 0; set < 150; set++) {
            RuleSet rules = randomRules();
            for (int i = 0; i < 60; i++) {
                Rules.Request request = Rules.request(pick("GET", "HEAD", "POST"), "/" + word(5, "a", "b", "/"))
                        .from(random.nextInt(20) == 0 ? "garbage" : pick(ADDRESSES))
                        .with("user", word(4, "a", "b"))
                        .with("header.x", word(4, "a", "b"));
                Watched plainly = new Watched(request, new ArrayList<>());
                Watched indexed = new Watched(request, new ArrayList<>());
                PlainSearch expected = new PlainSearch(rules, plainly);
                RuleMatcher matcher = rules.matcher(indexed);

                assertThat(matcher.advance(Stage.ANONYMOUS)).containsExactlyElementsOf(expected.early);
                assertThat(indexed.read()).noneMatch(Placeholder::needsUser);
                assertThat(matcher.waiting()).isEqualTo(!expected.waiting.isEmpty());
                assertThat(matcher.firstWaiting())
                        .isEqualTo(expected.waiting.stream()
                                .filter(rule -> !rule.shadow() && !rule.exempt())
                                .findFirst()
                                .orElse(null));
                assertThat(matcher.advance(Stage.AUTHENTICATED)).containsExactlyElementsOf(expected.late);
                assertThat(plainly.read()).containsAll(indexed.read());
                assertThat(rules.explain(request).matches()).containsExactlyElementsOf(expected.all);
                matched += expected.all.size();
            }
        }
        assertThat(matched).isGreaterThan(5000);
    }

    @Test
    void findsTheSameUnreachableRules() {
        for (int set = 0; set < 100; set++) {
            RuleSet rules = randomRules();
            List<String> expected = new ArrayList<>();
            for (CompiledRule rule : rules.rules()) {
                rules.rules().stream()
                        .takeWhile(earlier -> !earlier.equals(rule))
                        .filter(earlier -> earlier.group().equals(rule.group()) && !earlier.shadow())
                        .filter(earlier -> earlier.conditions().covers(rule.conditions()))
                        .findFirst()
                        .ifPresent(earlier -> expected.add(rule + " is unreachable, because " + earlier));
            }
            assertThat(rules.unreachable())
                    .map(warning -> warning.substring(0, warning.indexOf(" matches all")))
                    .containsExactlyInAnyOrderElementsOf(expected);
        }
    }

    @Test
    void tenThousandRulesKeepTheirOrderAndGiveNoWarning() {
        RuleSet rules = Rules.of(IntStream.range(0, 2500)
                .mapToObj(i -> """
                        - {name: v4-#, group: ranges, ips: 10.%d.%d.0/24, limit: 1/1m}
                        - {name: v6-#, group: ranges, ips: "2001:db8:#::/48", limit: 1/1m}
                        - {name: user-#, pattern: "user=t#:*", limit: 1/1m}
                        - {name: path-#, pattern: "*:GET:/t#/*", limit: 1/1m}
                        """.formatted(i / 256, i % 256).replace("#", "" + i))
                .collect(Collectors.joining("", "rules:\n", "")));
        assertThat(rules.warnings()).isEmpty();
        assertThat(rules.heldBack()).isEmpty();
        Rules.Request request = Rules.get("/t700/a");
        assertThat(Rules.names(rules.match(request.with("user", "t70").from("10.1.1.9"))))
                .containsExactly("v4-257", "user-70");
        assertThat(Rules.names(rules.match(request.with("user", "t701").from("2001:db8:99::1"))))
                .containsExactly("v6-99", "path-700");
    }

    private RuleSet randomRules() {
        StringBuilder text = new StringBuilder(pick(
                "", "signatures: ['{user}', '{user}:{path}']\n", "signatures: ['{header.x}', '{header.x}:{path}']\n"));
        text.append("rules:\n");
        int patterns = random.nextInt(11);
        int ranges = random.nextInt(11);
        int shadows = random.nextInt(9);
        for (int i = random.nextInt(80); i >= 0; i--) {
            text.append("- {name: r").append(i).append(pick("", "", "", ", group: other"));
            text.append(pick("", "", "", "", ", path: /a/**", ", path: [/a, '/b/*']", ", path: '/*b'"));
            text.append(pick("", "", "", "", "", ", methods: GET", ", methods: [HEAD, POST]"));
            if (random.nextInt(10) < patterns) {
                text.append(", pattern: '" + pick("", "*") + word(4, "a", "b", "ab", "*", ":/") + pick("", "*") + "'");
            }
            if (random.nextInt(10) < ranges) {
                text.append(", ips: ['" + range() + pick("", "', '" + range()) + "']");
            }
            String limit = ", limit: 1/1m, bucket-key: '" + pick("{ip}", "{user}") + "'";
            text.append(random.nextInt(10) < shadows ? limit + ", shadow: true" : pick(limit, limit, ", exempt: true"));
            text.append("}\n");
        }
        return Rules.of(text.toString());
    }

    private String range() {
        String address = pick(ADDRESSES);
        return address + "/" + (address.contains(":") ? random.nextInt(129) : random.nextInt(33));
    }

    private String word(int most, String... pieces) {
        return IntStream.rangeClosed(0, random.nextInt(most))
                .mapToObj(i -> pick(pieces))
                .collect(Collectors.joining());
    }

    private String pick(String... choices) {
        return choices[random.nextInt(choices.length)];
    }
}
