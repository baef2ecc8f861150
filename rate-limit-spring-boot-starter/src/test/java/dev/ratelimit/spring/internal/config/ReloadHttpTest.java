package dev.ratelimit.spring.internal.config;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.ratelimit.rules.Rule;
import dev.ratelimit.rules.RuleLoader;
import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.spring.testing.TestApp;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;
import org.springframework.boot.test.system.CapturedOutput;
import org.springframework.boot.test.system.OutputCaptureExtension;

@ExtendWith(OutputCaptureExtension.class)
class ReloadHttpTest {

    @TempDir
    Path folder;

    static class Database implements RuleLoader {
        volatile Callable<List<Rule>> rows = () -> List.of(
                Rule.named("db").with("limit", "1/1h"),
                Rule.named("bad").with("limt", "1/1h").withOrigin("row 2"));

        @Override
        public List<Rule> load() throws Exception {
            return rows.call();
        }

        @Override
        public Duration refreshInterval() {
            return Duration.ofSeconds(1);
        }
    }

    private static void eventually(Callable<Boolean> condition) {
        await().atMost(Duration.ofSeconds(30)).until(condition);
    }

    private static String errors(TestApp app) {
        return app.bean(RuleRegistry.class).current().errors().toString();
    }

    /** Swaps a link to a folder, as Kubernetes does with a ConfigMap. */
    private void publish(String version, String rules) throws IOException {
        Files.writeString(Files.createDirectory(folder.resolve(version)).resolve("rules.yml"), rules);
        Path next = Files.createSymbolicLink(folder.resolve("next"), Path.of(version));
        Files.move(next, folder.resolve("data"), StandardCopyOption.ATOMIC_MOVE);
    }

    @Test
    void aChangedFileComesIntoForceWithBucketsKeptAndABadOneDoesNot(CapturedOutput log) throws IOException {
        publish("v1", """
                - {name: kept, path: /kept, limit: 1/1h}
                - {name: gone, path: /gone, limit: 1/1h}
                - {name: bad, path: /bad, limit: 1/60}
                - {name: late, path: /inline, limit: 9/1h}
                """);
        Path file = Files.createSymbolicLink(folder.resolve("rules.yml"), Path.of("data/rules.yml"));
        String yaml = "rate-limit: {rules-file: '" + file + "', rules: [{path: /inline, burst: 0}]}";
        try (TestApp app = TestApp.start(yaml, Echo.class)) {
            assertThat(log.getAll())
                    .contains("rules.yml:3, rule 'bad', field 'limit'", "no catch-all", "rule 'late'", "unreachable");
            assertThat(app.get("/inline").status()).isEqualTo(429);
            assertThat(app.statuses(2, "/kept")).containsExactly(200, 429);

            publish("v2", "- {name: new, path: /new, burst: 0}\n- {name: kept, path: /kept, limit: 1/1h}");
            eventually(() -> app.get("/new").status() == 429);
            assertThat(app.get("/kept").status()).isEqualTo(429);
            assertThat(errors(app)).isEqualTo("[]");
            assertThat(app.bean(MeterRegistry.class).find("throttle.allowed").counters())
                    .extracting(counter -> counter.getId().getTag("rule"))
                    .containsExactlyInAnyOrder("/inline", "new", "kept");

            Files.writeString(file, "- {path: /other, burst: 0}\n- {path: /typo, limt: 1/1h}");
            eventually(() -> errors(app).contains("did you mean 'limit'?"));
            assertThat(Stream.of("/new", "/other").map(path -> app.get(path).status()))
                    .containsExactly(429, 200);

            Files.delete(file);
            eventually(() -> errors(app).contains("missing"));
            assertThat(app.get("/new").status()).isEqualTo(429);
        }
    }

    @Test
    void aMissingFileIsAnErrorUntilItAppears(CapturedOutput log) throws IOException {
        Path file = folder.resolve("later.json");
        try (TestApp app = TestApp.start("rate-limit.rules-file: " + file.toUri(), Echo.class)) {
            assertThat(log.getAll()).containsPattern("ERROR.*later.json: the rule file is missing");
            assertThat(app.get("/").status()).isEqualTo(200);
            Files.writeString(file, "{\"default\": {\"capacity\": 0, \"refillRate\": 0}}", StandardCharsets.UTF_16);
            eventually(() -> app.get("/").status() == 429);
        }
    }

    @Test
    void aLoaderIsAskedAgainAndItsFailureKeepsTheRules(CapturedOutput log) {
        try (TestApp app = TestApp.start("", Database.class, Echo.class)) {
            assertThat(log.getAll()).contains("row 2, rule 'bad', field 'limt'");
            assertThat(app.statuses(2, "/")).containsExactly(200, 429);
            app.bean(Database.class).rows = () -> {
                throw new IOException("no database");
            };
            eventually(() -> errors(app).contains("no database"));
            assertThat(app.get("/").status()).isEqualTo(429);
            app.bean(Database.class).rows = List::of;
            eventually(() -> app.get("/").status() == 200);
        }
    }
}
