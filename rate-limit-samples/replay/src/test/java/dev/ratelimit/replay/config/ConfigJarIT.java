package dev.ratelimit.replay.config;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.replay.Run;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ConfigJarIT {

    /** Shading keeps one of each file that Boot and the starter both have, and each needs its own. */
    @Test
    void theJarLoadsAConfigurationAndPrintsOnlyTheResult(@TempDir Path folder) throws Exception {
        Run.write(folder, "more.properties", "rate-limit.rules[0].limit=2/1m");
        Run.write(folder, "application.yml", """
                spring.config.import: ["more.properties", "env:EXTRA", "configserver:"]
                logging.level.root: trace
                rate-limit.zon: UTC
                """);
        ProcessBuilder command = new ProcessBuilder(
                        Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                        "-jar",
                        Path.of("target/replay.jar").toAbsolutePath().toString(),
                        "--json",
                        "--rules=application.yml")
                .directory(folder.toFile())
                .redirectOutput(folder.resolve("out").toFile())
                .redirectError(folder.resolve("err").toFile());
        command.environment().remove("JAVA_TOOL_OPTIONS");
        command.environment().put("EXTRA", "rate-limit.multiplier=3");
        Process process = command.start();
        try {
            assertThat(process.waitFor(1, TimeUnit.MINUTES)).isTrue();
        } finally {
            process.destroyForcibly();
        }
        Run run = new Run(
                process.exitValue(), Files.readString(folder.resolve("out")), Files.readString(folder.resolve("err")));
        assertThat(run.err()).isEmpty();
        assertThat(run.exit()).isZero();
        assertThat(run.at("rules.0.description")).contains("6/1m");
        assertThat(run.at("notes")).contains("'configserver:'", "did you mean 'zone'?");
    }
}
