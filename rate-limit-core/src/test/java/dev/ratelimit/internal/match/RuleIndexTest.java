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
            for (NormalizedRequest variant :
                    new Destination(request, new RuleSet(rules.settings(), List.of()), Stage.ANONYMOUS).variants) {
                rules.rules().stream()
                        .map(CompiledRule::group)
                        .distinct()
                        .forEach(group -> search(rules, group, variant));
            }
        }

        private void search(RuleSet rules, String group, NormalizedRequest variant) {
            boolean held = false;
            for (CompiledRule rule : rules.rules()) {
                if (!rule.group().equals(group) || Condition.firstFailing(rule, variant) != null) {
                    continue;
                }
                boolean matches = variant.signatureFor(rule) != null;
                boolean waits = rule.matchNeedsUser() || (matches && rule.stage() == Stage.AUTHENTICATED);
                if (waits && !held) {
                    waiting.add(rule);
                }
                held |= rule.matchNeedsUser() && !rule.shadow();
                if (matches) {
                    (held || waits ? late : early).add(Match.asWritten(rule, Match.Role.RULE, variant.key(rule)));
                    all.add(Match.asWritten(rule, Match.Role.RULE, variant.key(rule)));
                    if (!rule.shadow()) {
                        return;
                    }
                }
            }
        }
    }

    /** A request whose user changes after it has been matched, as by a late login. */
    private static final class Renamed implements RequestView {

        private RequestView current;

        Renamed(RequestView first) {
            current = first;
        }

        List<Match> matchedAgainAs(RequestView second, RuleSet rules) {
            Matches before = rules.start(this, Stage.AUTHENTICATED);
            current = second;
            return before.withUser().all();
        }

        @Override
        public String method() {
            return current.method();
        }

        @Override
        public String rawPath() {
            return current.rawPath();
        }

        @Override
        public IpAddress address() {
            return current.address();
        }

        @Override
        public String value(Placeholder placeholder) {
            return current.value(placeholder);
        }
    }

    private final Random random = new Random(16);

    @Test
    void everyStageFindsWhatThePlainSearchDoes() {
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
                Matches first = rules.start(indexed, Stage.ANONYMOUS);

                assertThat(first.all()).containsExactlyElementsOf(expected.early);
                assertThat(indexed.read()).noneMatch(Placeholder::needsUser);
                assertThat(first.waitsForUser()).isEqualTo(!expected.waiting.isEmpty());
                assertThat(first.first().firstWaiting())
                        .isEqualTo(expected.waiting.stream()
                                .filter(rule -> !rule.shadow() && !rule.exempt())
                                .findFirst()
                                .orElse(null));
                // Under another reading of the path, a rule may have been found already.
                expected.late.removeAll(expected.early);
                assertThat(Rules.added(first, first.withUser())).containsExactlyElementsOf(expected.late);
                RequestView renamed = request.with("user", "b");
                assertThat(new Renamed(request).matchedAgainAs(renamed, rules))
                        .containsExactlyInAnyOrderElementsOf(new PlainSearch(rules, renamed).all);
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
