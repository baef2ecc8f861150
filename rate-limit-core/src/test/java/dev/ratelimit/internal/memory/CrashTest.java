package dev.ratelimit.internal.memory;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ratelimit.RateLimiter;
import dev.ratelimit.StoreException;
import dev.ratelimit.memory.MemoryRateLimiter;
import dev.ratelimit.testing.Alone;
import dev.ratelimit.testing.Eventually;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A file whose process is killed, or whose disk is full. {@code -Dkills=N} kills more often. */
@Alone
class CrashTest {

    private static final int KILLS = Integer.getInteger("kills", 4);

    @TempDir
    Path folder;

    private Process start(String shell, String... arguments) throws IOException {
        List<String> command = new ArrayList<>(List.of(
                "sh",
                "-c",
                shell + "exec \"$@\"",
                "sh",
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-XX:TieredStopAtLevel=1",
                "-XX:+UseSerialGC",
                "-XX:-UsePerfData",
                SavingProcess.class.getName()));
        command.addAll(List.of(arguments));
        ProcessBuilder builder = new ProcessBuilder(command)
                .redirectErrorStream(true)
                .redirectOutput(folder.resolve("output").toFile());
        builder.environment().put("CLASSPATH", System.getProperty("java.class.path"));
        return builder.start();
    }

    private List<String> output() {
        try {
            return Files.readAllLines(folder.resolve("output"));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private RateLimiter open() {
        return MemoryRateLimiter.builder().file(folder.resolve("buckets")).build();
    }

    @Test
    void aKillLeavesAFileThatOpensAndLacksAtMostOneIntervalAndNoGrant() throws IOException {
        Random random = new Random(1);
        long[] counts = new long[SavingProcess.COUNTERS];
        long credits = 0;
        long longestLoss = 0;
        int inRewrites = 0;
        for (int kill = 0; kill < KILLS; kill++) {
            Files.deleteIfExists(folder.resolve("buckets.new"));
            Process process = start("", "count", folder.resolve("buckets").toString(), String.valueOf(kill % 2 == 0));
            // Every third is killed in a rewrite if one comes, since a random moment seldom is in one.
            long deadline = System.nanoTime()
                    + Duration.ofMillis(kill % 3 == 1 ? 2500 : random.nextInt(2500))
                            .toNanos();
            while (System.nanoTime() < deadline && !(kill % 3 == 1 && Files.exists(folder.resolve("buckets.new")))) {
                LockSupport.parkNanos(1_000_000);
            }
            LockSupport.parkNanos(random.nextInt(20_000_000));
            long killedAt = System.currentTimeMillis();
            assertThat(process.isAlive()).as("%s", output()).isTrue();
            process.destroyForcibly().onExit().join();
            inRewrites += Files.exists(folder.resolve("buckets.new")) ? 1 : 0;
            List<Long> rounds = output().stream()
                    .filter(line -> line.matches("counted \\d{13}"))
                    .map(line -> Long.valueOf(line.substring(8)))
                    .toList();
            long granted = output().stream().filter("granted"::equals).count();

            try (RateLimiter limiter = open()) {
                for (int i = 0; i < counts.length; i++) {
                    long used = SavingProcess.COUNTER.capacity()
                            - limiter.bucket("counter" + i, SavingProcess.COUNTER)
                                    .state()
                                    .tokens();
                    int saved = (int) (used - counts[i]);
                    assertThat(saved).as("kill %d", kill).isBetween(0, rounds.size() + 1);
                    longestLoss = Math.max(longestLoss, saved < rounds.size() ? killedAt - rounds.get(saved) : 0);
                    counts[i] = used;
                }
                long now =
                        limiter.bucket("credits", SavingProcess.COUNTER).state().credits();
                assertThat(now - credits).as("kill %d", kill).isBetween(granted, granted + 1);
                credits = now;
            }
        }
        System.out.println(KILLS + " kills, " + inRewrites + " in a rewrite, " + credits
                + " grants; the longest loss was " + longestLoss + " ms");
        assertThat(counts[0]).isPositive();
        assertThat(longestLoss).isLessThanOrEqualTo(SavingProcess.SAVE_INTERVAL.toMillis());
    }

    @Test
    void anotherProcessCannotOpenTheFileEvenAfterAFailedAttemptHere() throws IOException {
        try (RateLimiter limiter = open()) {
            assertThatThrownBy(this::open).isInstanceOf(StoreException.class);

            Process other = start("", "count", folder.resolve("buckets").toString(), "false");
            try {
                Eventually.holds("it has given up", () -> !other.isAlive());
            } finally {
                other.destroyForcibly();
            }

            assertThat(output()).anyMatch(line -> line.contains("in use by another process"));
            assertThat(limiter.health().error()).isEmpty();
        }
    }

    /** A limit on the size of the process's files fails writes as a full disk does, and needs no rights. */
    @Test
    void onAFullDiskLimitingGoesOnGrantsThrowAndTheFileRecovers() throws IOException {
        Process process =
                start("ulimit -f 128; ", "fill", folder.resolve("buckets").toString());
        try {
            Eventually.holds("it has ended", () -> !process.isAlive());
        } finally {
            process.destroyForcibly();
        }

        assertThat(output())
                .contains("allowed 100000")
                .anyMatch(line -> line.startsWith("health true The rate limits cannot be saved to " + folder))
                .anyMatch(line -> line.startsWith("SEVERE: The rate limits cannot be saved"))
                .anyMatch(line -> line.startsWith("refused The rate limits cannot be saved"));
        try (RateLimiter limiter = open()) {
            assertThat(output())
                    .contains("granted "
                            + limiter.bucket("large", SavingProcess.COUNTER)
                                    .state()
                                    .credits());
            assertThat(limiter.bucket("credits", SavingProcess.COUNTER).state().credits())
                    .isOne();
        }
    }
}
