package dev.ratelimit.replay.report;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.replay.Run;
import java.nio.file.Path;
import java.util.List;
import java.util.Random;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class AdviceTest {

    private static final Pattern OPTION =
            Pattern.compile("  # To reject (?:no client|at most (\\d+) of .*)\n((?:  [a-z]+: .*\n)+)");
    private static final String LOG = unevenTraffic();

    @TempDir
    Path folder;

    private static String unevenTraffic() {
        Random random = new Random(5);
        StringBuilder log = new StringBuilder();
        for (int i = 0; i < 3_000; i++) {
            int client = i < 1_000 ? i : (int) (Math.pow(random.nextDouble(), 4) * 1_000);
            log.append(Run.line("192.0.2.1", "u" + client, random.nextInt(300), "GET /", 200));
        }
        return log.toString();
    }

    private String text(String rules, String log) {
        return Run.replay(folder, rules, Run.utf8(log)).out();
    }

    /** Pastes each option as printed, in place of the PASTE in the file, and replays the same log. */
    private void assertEachOptionKeepsItsWord(String file, String limits, String log, int indent) {
        String report = text(file.replace("PASTE", limits.replace("; ", "\n").indent(indent + 2)), log);
        List<MatchResult> options = OPTION.matcher(report).results().toList();
        assertThat(options).as(report).isNotEmpty();
        assertThat(options.get(options.size() - 1).group()).contains("no client");
        for (MatchResult option : options) {
            Run pasted = Run.json(folder, file.replace("PASTE", option.group().indent(indent)), log);
            assertThat(pasted.exit()).as(option.group() + pasted.err()).isZero();
            assertThat(pasted.number("rules.0.clientsAffected"))
                    .as(option.group())
                    .isLessThanOrEqualTo(option.group(1) == null ? 0 : Long.parseLong(option.group(1)));
        }
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {
                "limit: 3/1m",
                "burst: 2; refill: 0.166",
                "limit: [1/1s, 5/1m]",
                "limit: [1/1s, 5/1m, 9000/1d]",
                "limit: [1/1s, 5/1m]; algorithm: sliding-window",
                "limit: [2/1s, 5/90s]; quota: [9/2m, 20/month]",
                "limit: 3/1m; quota: 9/day",
                "quota: 4/1m"
            })
    void pastedIntoARuleFileItRejectsNoMoreThanItSays(String limits) {
        assertEachOptionKeepsItsWord("- name: r\n  ban: 1h\nPASTE", limits, LOG, 0);
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {
                "0.5 | limit: 14/1m",
                "0.3 | limit: [4/1s, 20/1m]; quota: 30/day",
                "2.5 | burst: 3; refill: 7/1m",
                "3   | limit: 2/1m; algorithm: sliding-window"
            })
    void pastedIntoAPolicyItAllowsForTheMultiplier(String multiplier, String limits) {
        assertEachOptionKeepsItsWord(
                "rate-limit:\n  multiplier: " + multiplier + "\n  rules: [{policy: p}]\n  policies:\n    p:\nPASTE",
                limits,
                LOG,
                4);
    }

    @Test
    void aPolicyStillHoldsTheCostOfAnIdleRule() {
        String file = """
                rate-limit:
                  rules: [{path: /, policy: p}, {path: /big, policy: p, cost: 9}]
                  policies:
                    p:
                PASTE""";
        assertEachOptionKeepsItsWord(file, "limit: 10/1m", Run.get(0, "/"), 4);
        assertThat(text(file.replace("PASTE", "      limit: 10/1m"), Run.get(0, "/")))
                .contains("other rules may need more");
    }

    /** One client is the fastest and another the busiest, and only one of the hundred may be rejected. */
    @Test
    void severalLimitsShareTheClientsThatMayBeRejected() {
        StringBuilder log =
                new StringBuilder(Run.line("192.0.2.1", "fast", 0, "GET /", 200).repeat(5));
        for (int i = 0; i < 98; i++) {
            log.append(Run.line("192.0.2.1", "u" + i, 0, "GET /", 200));
            log.append(Run.line("192.0.2.1", "steady", i, "GET /", 200));
        }
        assertEachOptionKeepsItsWord("- name: r\nPASTE", "limit: [1/1s, 10/1h]", log.toString(), 0);
    }

    @Test
    void severalRatesKeepTheirPeriodsAndGetNoBurst() {
        assertThat(text("- {name: r, limit: [2/1s, 100/1h]}", Run.get(0, "/").repeat(7)))
                .contains("in place of 2/1s and 100/1h", "  limit: [7/1s, 100/1h]\n")
                .doesNotContain("burst");
    }

    @Test
    void aBuiltInPolicyIsNamedAndKeepsItsAlgorithm() {
        assertThat(text("- {policy: auth}", Run.get(0, "/").repeat(7)))
                .contains(
                        "into rate-limit.policies.auth, in place of 5/5m sliding window:",
                        "  limit: 7/5m\n  algorithm: sliding-window\n");
    }

    @Test
    void offersNothingThatCannotWork() {
        String twice = Run.get(0, "/").repeat(2);
        assertThat(text("- {limit: 60000/1m, algorithm: sliding-window, cost: 60000}", twice))
                .containsOnlyOnce("no limit can be that large")
                .doesNotContain("  limit: ");
        assertThat(text("- {burst: 0, quota: 1/day}", twice))
                .contains("2 rejected")
                .doesNotContain("Paste");
    }
}
