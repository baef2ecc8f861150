package dev.ratelimit.replay.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.replay.Run;
import java.nio.file.Path;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class PlanSimulationTest {

    private static final long HOUR = 3_600;
    private static final long DAY = 24 * HOUR;

    @TempDir
    Path folder;

    private static String at(long... seconds) {
        return LongStream.of(seconds).mapToObj(second -> Run.get(second, "/")).collect(Collectors.joining());
    }

    private static String logins(String ip, long second, int... statuses) {
        return IntStream.of(statuses)
                .mapToObj(status -> Run.line(ip, "-", second, "POST /login", status))
                .collect(Collectors.joining());
    }

    private String text(String rules, String log, String... options) {
        return Run.replay(folder, rules, Run.utf8(log), options).out();
    }

    @Test
    void exemptAllFreesFromEveryGroupAndAnnotationsAreOutOfSight() {
        String rules = "rate-limit: {rules: [{limit: 1/1h}, {group: free, path: /, exempt: %s}]}";
        assertThat(Run.json(folder, rules.formatted("true"), at(0, 1, 2)).number("rejected"))
                .isEqualTo(2);
        Run run = Run.json(folder, rules.formatted("all"), at(0, 1, 2));
        assertThat(run.number("rejected")).isZero();
        assertThat(run.at("notes")).contains("does not see annotations");
    }

    /** Tokyo's day begins at 15:00 UTC. */
    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {
                "- {quota: 2/day}                                                  | 2 | 4",
                "- {quota: 2/day, zone: Asia/Tokyo}                                | 0 | 2",
                "rate-limit: {zone: Asia/Tokyo, rules: [{quota: 2/day}]}            | 0 | 2",
                "rate-limit: {zone: Asia/Tokyo, rules: [{quota: 2/day, zone: UTC}]} | 2 | 4"
            })
    void aQuotasDayIsThatOfItsZone(String rules, long rejected, long enough) {
        Run run = Run.json(folder, rules, at(0, 15 * HOUR - 1, 15 * HOUR, DAY - 1));
        assertThat(run.number("rejected")).isEqualTo(rejected);
        assertThat(run.number("rules.0.bursts.0.all")).isEqualTo(enough);
        assertThat(run.at("notes")).contains("Quotas start unused").doesNotContain("Neither applied");
    }

    @Test
    void advisesTheSmallestQuotaThatIsEnough() {
        String rule = "- {name: r, limit: 100/1s, quota: %d/month, cost: 2, count: 2xx}";
        String log = logins("192.0.2.1", 0, 200, 500, 200) + at(31 * DAY - 1, 31 * DAY, 32 * DAY);
        Run run = Run.json(folder, rule.formatted(2), log);
        assertThat(run.at("rules.0.bursts.0.set")).isEqualTo("burst");
        assertThat(run.at("rules.0.bursts.1.set")).isEqualTo("quota");
        assertThat(run.number("rules.0.bursts.1.all")).isEqualTo(6);
        assertThat(Run.json(folder, rule.formatted(6), log).number("rejected")).isZero();
        assertThat(Run.json(folder, rule.formatted(5), log).number("rejected")).isEqualTo(1);
        assertThat(text(rule.formatted(2), log)).contains("  quota: 6/month\n").doesNotContainIgnoringCase("ban");
        assertThat(text(rule.formatted(2), log, "--html")).contains("\nquota: 6/month</pre>");
    }

    @Test
    void bansGrowOnTheLogsClockAndAreCountedInEveryReport() {
        String rules = "- {name: r, limit: 1/1m, ban: [15m, 1h]}";
        String log = at(0, 0, 899, 900, 900, 900 + HOUR - 1, 900 + HOUR);
        Run run = Run.json(folder, rules, log);
        assertThat(run.number("rejected")).isEqualTo(4);
        assertThat(run.number("bans")).isEqualTo(2);
        assertThat(run.number("rules.0.bans")).isEqualTo(2);
        assertThat(run.number("rules.0.clientsBanned")).isEqualTo(1);
        assertThat(text(rules, log)).contains(", 2 bans, ").containsPattern("Clients banned\nr +2 +1\n");
        assertThat(text(rules, log, "--html")).contains("Bans</dt><dd class=\"figure bad\">2<", "2 bans of 1 client.");
    }

    @Test
    void withCountOnlyCountedOutcomesLeadToABan() {
        String log = logins("192.0.2.1", 0, 401, 200, 401, 200)
                + logins("192.0.2.1", 600, 200)
                + logins("192.0.2.1", 900, 200)
                + logins("192.0.2.2", 0, 200, 200, 200, 200, 401, 200);
        Run run = Run.json(folder, "- {limit: 2/5m, count: failures, ban: 15m}", log);
        assertThat(run.number("bans")).isEqualTo(1);
        assertThat(run.at("rules.0.worst")).isEqualTo("[{key=ip=192.0.2.1, requests=6, rejected=2}]");
    }

    @Test
    void limitsThatBanTogetherAreOneBanAndAShadowsStayOutOfTheTotal() {
        Run run = Run.json(
                folder,
                """
                - {name: real, path: /real, limit: 1/1m, quota: 1/day, ban: 1h, ban-after: 2}
                - {name: trial, path: /trial, limit: 1/1m, ban: 1h, shadow: true}
                """,
                Run.get(0, "/real").repeat(4) + Run.get(0, "/trial").repeat(3));
        assertThat(run.number("rejected")).isEqualTo(3);
        assertThat(run.number("bans")).isEqualTo(1);
        assertThat(run.number("rules.0.bans")).isEqualTo(1);
        assertThat(run.number("rules.1.bans")).isEqualTo(1);
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 1})
    void saysThatItCannotJudgeConcurrencyAndJudgesTheRest(int permits) {
        String rules = """
                - {name: alone, group: a, concurrency: %d}
                - {name: plan, limit: 3/1m, concurrency: %<d}
                """.formatted(permits);
        String log = at(0, 0, 0, 0, 0);
        Run run = Run.json(folder, rules, log);
        assertThat(run.number("rejected")).isEqualTo(2);
        assertThat(run.number("rules.0.requests")).isEqualTo(5);
        assertThat(run.number("rules.0.rejected")).isZero();
        assertThat(run.at("rules.0.bursts")).isEqualTo("[]");
        assertThat(run.at("rules.0.lacks")).contains("concurrency");
        assertThat(run.at("rules.1.bursts")).isEqualTo("[{limit=3/1m, set=burst, p99=5, p999=5, all=5}]");
        assertThat(new String[] {run.at("notes"), text(rules, log), text(rules, log, "--html")})
                .allSatisfy(report -> assertThat(report).contains("cannot judge concurrency", ": alone, plan."));
    }

    @Test
    void theWrittenLimitsStandInForALimitBean() {
        String rules = "- {name: api, limit: 1/1m, limit-bean: plans}";
        Run run = Run.json(folder, rules, at(0, 0), "--bean=plans");
        assertThat(run.number("rejected")).isEqualTo(1);
        assertThat(run.at("rules.0.lacks")).isEqualTo("[the limits from plans]");
        assertThat(run.at("notes")).contains("cannot know a limit-bean's limits");
        Run unnamed = Run.json(folder, rules, at(0));
        assertThat(unnamed.exit()).isEqualTo(1);
        assertThat(unnamed.err()).contains("--bean");
    }

    @Test
    void letsGoOfEndedQuotasAndForgottenBans() {
        StringBuilder log = new StringBuilder();
        for (int i = 0; i < 12_000; i++) {
            log.append(Run.line("192.0.2.1", "u" + i, i, "GET /", 200).repeat(2));
        }
        Run run = Run.json(
                folder,
                "rate-limit: {memory.max-keys: 1000, rules: [{quota: 1/1m, ban: 1m, ban-memory: 1m}]}",
                log.toString());
        assertThat(run.number("rules.0.bans")).isEqualTo(12_000);
        assertThat(run.number("rules.0.clientsBanned")).isEqualTo(12_000);
        // One ban a second, each kept for its minute and for the hour that any expired block stays.
        assertThat(run.at("notes")).contains("At least 3,660 buckets");
    }
}
