package dev.ratelimit.releases;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.internal.json.Json;
import dev.ratelimit.testing.Parallel;
import dev.ratelimit.testing.RedisProcess;
import java.io.IOException;
import java.net.http.HttpResponse;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** 0.2.0 with a plain quota and the working tree with every field for billing, as in a rolling deploy. */
class SharedQuotasTest {

    private static final String KEY = "rule:api@q-3650d:all";

    private static RunningApplication start(Version version, RedisProcess redis, String prefix, String... more)
            throws IOException {
        Stream<String> plain = Stream.of(
                "management.endpoints.web.exposure.include=ratelimit",
                "management.endpoint.ratelimit.access=unrestricted",
                "rate-limit.redis.url=" + redis.url(),
                "rate-limit.redis.key-prefix=" + prefix,
                "rate-limit.redis.timeout=30s",
                "rate-limit.redis.denial-cache=0s",
                "rate-limit.rules[0].name=api",
                "rate-limit.rules[0].path=/api",
                "rate-limit.rules[0].bucket-key=all",
                "rate-limit.rules[0].quota=200/3650d");
        return RunningApplication.start(
                version, Stream.concat(plain, Stream.of(more)).toArray(String[]::new));
    }

    @Test
    void bothChargeOneBucketAtOnceAndNeitherFailsOpen() throws Exception {
        Version release = Version.released().stream()
                .filter(one -> one.name().equals("0.2.0"))
                .findFirst()
                .orElseThrow();
        String prefix = UUID.randomUUID() + ":";
        try (RunningApplication old = start(release, RedisProcess.shared(), prefix);
                RunningApplication current = start(
                        Version.CURRENT,
                        RedisProcess.shared(),
                        prefix,
                        "rate-limit.rules[0].overage=10%",
                        "rate-limit.rules[0].warn-at=80%,100%",
                        "rate-limit.rules[0].keep-usage=60d")) {
            assertThat(admitted(List.of(old), 40)).isEqualTo(40);
            assertThat(change(current, "grant", Map.of("tokens", 30, "id", "payment")))
                    .isEqualTo(200);

            assertThat(admitted(List.of(old, current), 480))
                    .as("the quota, the credits and the overage")
                    .isEqualTo(160 + 30 + 20);
            assertThat(usage(current)).as("with what 0.2.0 charged").containsExactly(250, 30, 20);

            assertThat(change(current, "grant", Map.of("tokens", 7, "id", "another")))
                    .isEqualTo(200);
            assertThat(admitted(List.of(old), 8))
                    .as("0.2.0 enforces the plain quota")
                    .isZero();
            assertThat(change(old, "reset", Map.of())).isEqualTo(200);
            assertThat(usage(current)).containsExactly(250, 30, 20);
            assertThat(change(current, "grant", Map.of("tokens", 30, "id", "payment")))
                    .isEqualTo(200);
            assertThat(change(old, "override", Map.of("limit", "100", "duration", "1h")))
                    .isEqualTo(200);

            assertThat(admitted(List.of(old, current), 320))
                    .as("the account has outlasted the reset")
                    .isEqualTo(100 + 7 + 10);
            assertThat(usage(current)).containsExactly(250 + 117, 37, 30);
            for (RunningApplication application : List.of(old, current)) {
                assertThat(application.get("/actuator/ratelimit").body()).contains("\"undecided\":0");
            }
        }
    }

    private static int admitted(List<RunningApplication> instances, int requests) {
        return Parallel.count(8, requests / 8, i -> {
            try {
                HttpResponse<String> response =
                        instances.get(i % instances.size()).get("/api");
                assertThat(response.headers().firstValue("RateLimit-Limit"))
                        .as("Redis decided")
                        .isPresent();
                return response.statusCode() == 200;
            } catch (IOException | InterruptedException e) {
                throw new IllegalStateException(e);
            }
        });
    }

    private static int change(RunningApplication application, String action, Map<String, Object> arguments)
            throws IOException, InterruptedException {
        Map<String, Object> body = new HashMap<>(arguments);
        body.put("key", KEY);
        return application
                .post("/actuator/ratelimit/" + action, "application/json", Json.write(body))
                .statusCode();
    }

    private static List<Integer> usage(RunningApplication application) throws IOException, InterruptedException {
        Map<?, ?> page = (Map<?, ?>)
                Json.parse(application.get("/actuator/ratelimit/usage?name=api").body());
        Map<?, ?> row = (Map<?, ?>) ((List<?>) page.get("usage")).get(0);
        return Stream.of("used", "fromCredits", "overage")
                .map(field -> ((Number) row.get(field)).intValue())
                .toList();
    }
}
