package dev.ratelimit.releases;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.testing.RedisProcess;
import java.net.http.HttpResponse;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Dashboards, alerts and log settings made for a release still find what they name. */
class MetersAndLoggersTest {

    private record Seen(List<String> meters, List<String> loggers) {}

    private static final Map<Version, Seen> SEEN = new HashMap<>();

    @ParameterizedTest
    @MethodSource("dev.ratelimit.releases.Version#released")
    void noMeterOrTagKeyHasGone(Version release) throws Exception {
        Names.assertKept(release, seen(release).meters(), seen(Version.CURRENT).meters());
    }

    @ParameterizedTest
    @MethodSource("dev.ratelimit.releases.Version#released")
    void noLoggerHasGone(Version release) throws Exception {
        assertThat(seen(release).loggers()).contains("dev.ratelimit.audit", "dev.ratelimit.RateLimiter");
        Names.assertKept(release, seen(release).loggers(), seen(Version.CURRENT).loggers());
    }

    private static Seen seen(Version version) throws Exception {
        if (!SEEN.containsKey(version)) {
            SEEN.put(version, run(version));
        }
        return SEEN.get(version);
    }

    private static Seen run(Version version) throws Exception {
        try (RunningApplication application = RunningApplication.start(
                version,
                "spring.config.location=classpath:every-rule-field.yml",
                "rate-limit.redis.url=" + RedisProcess.shared().url(),
                "rate-limit.redis.key-prefix=" + UUID.randomUUID() + ":",
                "rate-limit.redis.timeout=30s")) {
            for (String path : List.of("/once", "/exempt", "/counted", "/beans", "/unmatched")) {
                assertThat(application.get(path).statusCode())
                        .as("%s on %s", path, version)
                        .isEqualTo(200);
            }
            assertThat(application.get("/once").statusCode())
                    .as("a rejection on %s", version)
                    .isEqualTo(429);
            return new Seen(
                    names(application.get("/names/meters"), "throttle."),
                    names(
                            application.post("/names/loggers", "text/plain", String.join("\n", version.classNames())),
                            "dev.ratelimit"));
        }
    }

    private static List<String> names(HttpResponse<String> response, String prefix) {
        assertThat(response.statusCode()).as(response.body()).isEqualTo(200);
        return response.body()
                .lines()
                .filter(name -> name.startsWith(prefix) && !Version.isInternal(name))
                .distinct()
                .toList();
    }
}
