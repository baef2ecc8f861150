package dev.ratelimit.replay.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.replay.Run;
import java.nio.file.Path;
import java.util.Map;
import java.util.Random;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class SimulationTest {

    @TempDir
    Path folder;

    @Test
    void refillsOnTheLogsClockInTimeOrderAcrossFiles() {
        String older = Run.write(folder, "older.log", Run.get(60, "/") + Run.get(0, "/") + Run.get(59, "/"));
        Run run = Run.json(folder, "- {name: r, limit: 1/1m}", Run.get(86_400, "/") + Run.get(120, "/"), older);
        assertThat(run.number("allowed")).isEqualTo(4);
        assertThat(run.number("rejected")).isEqualTo(1);
        assertThat(run.at("rules.0.worst")).isEqualTo("[{key=ip=192.0.2.1, requests=5, rejected=1}]");
    }

    @Test
    void countsByTheLoggedStatus() {
        String log = IntStream.of(200, 200, 200, 401, 200, 401, 200)
                .mapToObj(status -> Run.line("192.0.2.1", "-", 0, "POST /login", status))
                .collect(Collectors.joining());
        Run run = Run.json(folder, "- {limit: 2/5m, algorithm: sliding-window, count: failures}", log);
        assertThat(run.number("rejected")).isEqualTo(1);
        assertThat(run.number("rules.0.bursts.0.all")).isEqualTo(3);
    }

    @Test
    void keepsShadowExemptAndUnmatchedRequestsAllowed() {
        Run run = Run.json(
                folder,
                """
                - {name: free, path: /free, exempt: true}
                - {name: trial, path: /a, limit: 1/1m, shadow: true}
                - {name: real, path: /a, limit: 3/1m}
                """,
                Run.get(0, "/a").repeat(4) + Run.get(0, "/free") + Run.get(0, "/b") + Run.get(0, "/actuator/health"));
        assertThat(run.number("rejected")).isEqualTo(1);
        assertThat(run.number("unmatched")).isEqualTo(2);
        assertThat(run.number("rules.0.requests")).isEqualTo(1);
        assertThat(run.number("rules.1.rejected")).isEqualTo(3);
        assertThat(run.number("rules.2.rejected")).isEqualTo(1);
    }

    @Test
    void countsOnlyFailedAuthenticationsOnAnExcludedPathAndApart() {
        String guesses =
                Run.line("192.0.2.1", "-", 0, "GET /actuator/health", 401).repeat(5);
        Run run = Run.json(
                folder,
                "- {name: all, limit: 3/1h}",
                guesses
                        + Run.get(0, "/actuator/health").repeat(5)
                        + Run.get(0, "/a").repeat(3));
        assertThat(run.number("rejected")).isEqualTo(2);
    }

    @Test
    void chargesASharedPolicyOnceARequest() {
        Run run = Run.json(
                folder, """
                - {name: a, path: /a, policy: auth}
                - {name: all, group: other, policy: auth}
                """, Run.get(0, "/b").repeat(4) + Run.get(0, "/a").repeat(3));
        assertThat(run.number("rejected")).isEqualTo(2);
        assertThat(run.number("rules.0.bursts.0.all")).isEqualTo(7);
    }

    @Test
    void behindSecurityAnAddressRulesChargeStands() {
        String rules = """
                - {name: address, group: a, limit: 2/1h, bucket-key: "{ip}"}
                - {name: user, limit: 1/1h}
                """;
        String log = Stream.of("ann", "ann", "bo")
                .map(user -> Run.line("192.0.2.1", user, 0, "GET /", 200))
                .collect(Collectors.joining());
        assertThat(Run.json(folder, rules, log).number("rejected")).isEqualTo(1);
        assertThat(Run.json(folder, rules, log, "--spring-security").number("rejected"))
                .isEqualTo(2);
    }

    @Test
    void takesTheContextPathOff() {
        String config = "server.servlet.context-path: /shop/\nrate-limit.rules: [{path: /a, burst: 0}]";
        String log = Run.get(0, "/shop/a").repeat(2) + Run.get(0, "/shopping/a") + Run.get(0, "/a");
        Run run = Run.json(folder, config, log);
        assertThat(run.number("rejected")).isEqualTo(2);
        assertThat(run.number("allowed")).isEqualTo(2);
        assertThat(run.at("notes")).contains("outside the context path /shop, which no rule sees: 2");
        assertThat(Run.json(folder, config, log, "--context-path=/").number("rejected"))
                .isEqualTo(1);
    }

    @Test
    void saysWhatTheLogLacks() {
        Run run = Run.json(
                folder,
                """
                - {group: a, limit: 1/1m, bucket-key: "{header.X-Api-Key}"}
                - {group: b, limit: 1/1m, bucket-key: "{user}", count: failures, cost-bean: tokens}
                - {group: c, limit: 1/1m}
                """,
                "{\"time\":1767225600,\"ip\":\"192.0.2.1\",\"request\":\"GET /\"}\n".repeat(2),
                "--bean=tokens");
        assertThat(run.at("rules.0.lacks")).isEqualTo("[{header.X-Api-Key}]");
        assertThat(run.at("rules.1.lacks")).isEqualTo("[{user}, the status, the cost from tokens]");
        assertThat(run.number("rules.1.rejected")).isEqualTo(1);
        assertThat(run.at("rules.2.lacks")).isEqualTo("[]");
        assertThat(run.at("notes")).contains("No line names a user");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "burst: %d, refill: 7/1m",
                "burst: %d, refill: 0.166, cost: 2, count: failures",
                "limit: %d/45s, algorithm: sliding-window",
                "limit: %d/1m, algorithm: sliding-window, count: 2xx"
            })
    void eachSuggestionIsTheSmallestThatIsEnough(String limit) {
        Random random = new Random(3);
        StringBuilder log = new StringBuilder();
        for (int i = 0; i < 8_000; i++) {
            int client = i < 2_000 ? i : (int) (Math.pow(random.nextDouble(), 4) * 2_000);
            log.append(Run.line(
                    "10.0." + client / 256 + "." + client % 256,
                    "-",
                    random.nextInt(600),
                    "GET /",
                    random.nextBoolean() ? 200 : 404));
        }
        Function<Long, Run> replay = burst -> Run.json(folder, "- {" + limit.formatted(burst) + "}", log.toString());
        Run first = replay.apply(2L);
        assertThat(first.number("rules.0.clients")).isEqualTo(2_000);
        Map.of("p99", 20L, "p999", 2L, "all", 0L).forEach((share, mayBeHit) -> {
            long burst = first.number("rules.0.bursts.0." + share);
            assertThat(replay.apply(burst).number("rules.0.clientsAffected")).isLessThanOrEqualTo(mayBeHit);
            assertThat(replay.apply(burst - 1).number("rules.0.clientsAffected"))
                    .isGreaterThan(mayBeHit);
        });
    }

    @Test
    void suggestsNothingThatNoLimitCanHold() {
        Run run = Run.json(
                folder,
                "- {limit: 60000/1m, algorithm: sliding-window, cost: 60000}",
                Run.get(0, "/").repeat(2));
        assertThat(run.at("rules.0.bursts.0.all")).isEqualTo("null");
    }

    @Test
    void staysExactThroughSweepsSpillsAndTheKeyCap() {
        StringBuilder log = new StringBuilder();
        for (int i = 0; i < 120_000; i++) {
            log.append(Run.line("192.0.2.1", "u" + i % 60_000, i / 1_000, "GET /", 200));
        }
        Run run = Run.json(folder, "rate-limit: {memory.max-keys: 1000, rules: [{limit: 1/1h}]}", log.toString());
        assertThat(run.number("rejected")).isEqualTo(60_000);
        assertThat(run.number("rules.0.clients")).isEqualTo(60_000);
        assertThat(run.at("rules.0.worst.0")).isEqualTo("{key=user=u0, requests=2, rejected=1}");
        assertThat(run.at("notes")).contains("keeps 1,000 (memory.max-keys)");
    }
}
