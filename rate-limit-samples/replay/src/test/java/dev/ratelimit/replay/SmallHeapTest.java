package dev.ratelimit.replay;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.Writer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class SmallHeapTest {

    @TempDir
    Path folder;

    /** The paths are twelve times the heap, and each is a bucket's key, so they pass through every stage. */
    @Test
    void replaysLinesWithPathsOf200Kilobytes() throws Exception {
        Path out = folder.resolve("out");
        Path err = folder.resolve("err");
        Process process = new ProcessBuilder(
                        Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                        "-Xmx32m",
                        "-XX:+UseSerialGC",
                        "-Djava.io.tmpdir=" + folder,
                        "-cp",
                        System.getProperty("java.class.path"),
                        ReplayCommand.class.getName(),
                        "--rules",
                        Run.write(folder, "rules.yml", "- {limit: 1/1h, bucket-key: '{path}'}"),
                        "--json",
                        "-")
                .redirectOutput(out.toFile())
                .redirectError(err.toFile())
                .start();
        try {
            try (Writer log = process.outputWriter(StandardCharsets.UTF_8)) {
                String path = "/" + "a".repeat(200_000);
                for (int i = 0; i < 2_000; i++) {
                    log.write(Run.get(i % 60, path + i % 1_500));
                }
            } catch (IOException e) {
                throw new AssertionError("Replay stopped reading: " + Files.readString(err), e);
            }
            assertThat(process.waitFor(5, TimeUnit.MINUTES)).isTrue();
        } finally {
            process.destroyForcibly();
        }
        Run run = new Run(process.exitValue(), Files.readString(out), Files.readString(err));
        assertThat(run.exit()).as(run.err()).isZero();
        assertThat(run.number("requests")).isEqualTo(2_000);
        assertThat(run.number("rules.0.clients")).isEqualTo(1_500);
        assertThat(run.number("rejected")).isEqualTo(500);
    }
}
