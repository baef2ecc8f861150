package dev.ratelimit.replay;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.Writer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ReplayJarIT {

    @TempDir
    Path folder;

    /** Neither the requests nor the clients would fit in this heap. */
    @Test
    void streamsAMillionClientsThroughASmallHeap() throws Exception {
        Path out = folder.resolve("out");
        Path err = folder.resolve("err");
        Path scratch = Files.createDirectory(folder.resolve("scratch"));
        Process process = new ProcessBuilder(
                        Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                        "-Xmx96m",
                        "-XX:+UseSerialGC",
                        "-Djava.io.tmpdir=" + scratch,
                        "-jar",
                        "target/replay.jar",
                        "--rules",
                        Run.write(folder, "rules.yml", "- {limit: 1/1s}"),
                        "--json",
                        "-")
                .redirectOutput(out.toFile())
                .redirectError(err.toFile())
                .start();
        try {
            try (Writer log = process.outputWriter(StandardCharsets.UTF_8)) {
                for (int i = 0; i < 1_000_000; i++) {
                    log.write(Run.line("192.0.2.1", "user" + i, i / 100, "GET /", 200)
                            .repeat(i % 1_000 == 0 ? 2 : 1));
                }
            }
            assertThat(process.waitFor(5, TimeUnit.MINUTES)).isTrue();
        } finally {
            process.destroyForcibly();
        }
        Run run = new Run(process.exitValue(), Files.readString(out), Files.readString(err));
        assertThat(run.exit()).as(run.err()).isZero();
        assertThat(run.number("rules.0.clients")).isEqualTo(1_000_000);
        assertThat(run.number("rejected")).isEqualTo(1_000);
        assertThat(scratch).isEmptyDirectory();
    }
}
