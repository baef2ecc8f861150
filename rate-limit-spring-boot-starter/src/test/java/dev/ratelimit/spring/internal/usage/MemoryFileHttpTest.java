package dev.ratelimit.spring.internal.usage;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ratelimit.spring.QuotaThresholdEvent;
import dev.ratelimit.spring.internal.StartupWarnings;
import dev.ratelimit.spring.testing.TestApp;
import dev.ratelimit.testing.Eventually;
import dev.ratelimit.testing.RedisProcess;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.springframework.context.event.ContextClosedEvent;
import org.springframework.context.event.EventListener;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;

/** An application whose limits are in memory, over a restart. */
class MemoryFileHttpTest {

    private static final String YAML = """
            management.endpoints.web.exposure.include: health
            management.endpoint.health.show-details: always
            rate-limit:
              rules: [{ name: monthly, path: /api, quota: 3/month, warn-at: 100% }]
            """;

    @TempDir
    Path folder;

    @RestController
    static class SlowListener {
        static final Queue<Integer> HEARD = new ConcurrentLinkedQueue<>();

        private final CompletableFuture<Void> closing = new CompletableFuture<>();

        @GetMapping("/api")
        String api() {
            return "served";
        }

        @EventListener
        void warn(QuotaThresholdEvent event) {
            closing.join();
            HEARD.add(event.percent());
        }

        @EventListener(ContextClosedEvent.class)
        void close() {
            closing.complete(null);
        }
    }

    private String withFile() {
        return YAML + "  memory: { file: '" + folder.resolve("data/limits") + "', save-interval: 20ms }\n";
    }

    @Test
    void aRestartKeepsTheMonthAndAShutdownDeliversTheLastWarning() {
        SlowListener.HEARD.clear();
        try (TestApp app = TestApp.start(withFile(), SlowListener.class)) {
            assertThat(app.statuses(3, "/api")).containsOnly(200);
            assertThat(app.bean(StartupWarnings.class).all()).isEmpty();
            assertThatThrownBy(() -> TestApp.start(withFile()).close())
                    .hasStackTraceContaining("rate-limit.memory.file")
                    .hasStackTraceContaining("in use");
        }
        assertThat(SlowListener.HEARD).containsExactly(100);
        try (TestApp app = TestApp.start(withFile(), SlowListener.class)) {
            assertThat(app.get("/api").status()).isEqualTo(429);
        }
    }

    @Test
    void aFileThatCannotBeWrittenShowsInHealthWhileLimitingGoesOn() throws IOException {
        try (TestApp app = TestApp.start(withFile(), SlowListener.class)) {
            assertThat(app.get("/actuator/health").body()).contains("\"state\":\"saving\"");
            Files.move(folder.resolve("data"), folder.resolve("gone"));

            Eventually.holds(
                    "health says so", () -> app.get("/actuator/health").body().contains("cannot be saved"));
            assertThat(app.get("/actuator/health").status()).isEqualTo(200);
            assertThat(app.statuses(2, "/api")).containsOnly(200);

            Files.createDirectory(folder.resolve("data"));
            Eventually.holds(
                    "it has recovered", () -> app.get("/actuator/health").body().contains("saving"));
        }
        try (TestApp app = TestApp.start(withFile(), SlowListener.class)) {
            assertThat(app.get("/api").header("RateLimit-Remaining")).isEqualTo("0");
        }
    }

    @Test
    void startUpWarnsOfALongQuotaWithNoFileAndOfAFileThatIsNotUsed() {
        try (TestApp app = TestApp.start(YAML + "  outbound.short: { quota: 5/1h }")) {
            assertThat(app.bean(StartupWarnings.class).all())
                    .singleElement()
                    .asString()
                    .contains("'monthly'", "rate-limit.memory.file")
                    .doesNotContain("short");
            assertThat(app.get("/actuator/health").body()).doesNotContain("rateLimit");
        }
        try (TestApp app = TestApp.start(
                withFile() + "  redis.url: " + RedisProcess.shared().url())) {
            assertThat(app.bean(StartupWarnings.class).all())
                    .singleElement()
                    .asString()
                    .contains("memory.file is not used", "Redis");
            assertThat(folder).isEmptyDirectory();
        }
    }
}
