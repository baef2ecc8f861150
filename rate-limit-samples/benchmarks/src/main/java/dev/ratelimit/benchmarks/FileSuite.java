package dev.ratelimit.benchmarks;

import dev.ratelimit.Limit;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.memory.MemoryRateLimiter;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Locale;
import java.util.function.IntPredicate;
import java.util.stream.Stream;

/** What its file costs the memory store, and how long a large one takes to open in a JVM that has just started. */
final class FileSuite {

    private static final Limit LIMIT = Limit.quota("1000000000/year");
    private static final int MANY = (int) (1_000_000 * Math.min(1, Durations.SCALE));

    /** Two saves at the default interval. */
    private static final Duration TURN = Durations.seconds(5);

    private static final int ROUNDS = 5;
    private static final String WITHOUT = "No file";
    private static final String WITH = "A file";

    private FileSuite() {}

    static void run() throws IOException, InterruptedException {
        System.out.printf("%n## The memory store's file%n");
        Path folder = Files.createTempDirectory("rate-limit-benchmark");
        try {
            Results speed = new Results("Decisions a second, two threads, every key changing all the time");
            Results opening = new Results(String.format(Locale.ROOT, "Opening %,d keys", MANY));
            for (int keys : new int[] {Races.KEYS, MANY}) {
                Path file = folder.resolve("buckets" + keys);
                String column = String.format(Locale.ROOT, "%,d keys", keys);
                for (int round = 0; round < ROUNDS; round++) {
                    // One at a time, so that the turn without a file pays for no save.
                    speed.add(WITHOUT, column, rate(MemoryRateLimiter.builder(), keys));
                    speed.add(WITH, column, rate(MemoryRateLimiter.builder().file(file), keys));
                    if (keys == MANY) {
                        opening.add("As a shutdown under load left it", "MB", (double) Files.size(file) / 1e6);
                        opening.add("As a shutdown under load left it", "Seconds", secondsToOpen(file, keys));
                    }
                }
                speed.ratio(column, WITH, WITHOUT);
            }
            speed.print();
            opening.print();
        } finally {
            try (Stream<Path> files = Files.list(folder)) {
                for (Path file : files.toList()) {
                    Files.delete(file);
                }
            }
            Files.delete(folder);
        }
    }

    private static double rate(MemoryRateLimiter.Builder builder, int count) {
        String[] keys = MemoryBenchmark.keys(count);
        try (RateLimiter limiter = builder.build()) {
            IntPredicate ask =
                    index -> limiter.bucket(keys[index], LIMIT).tryConsume().allowed();
            Load.inOrder(ask, count, Callers.platform(1), count);
            // The buckets are then where they will be for most of their lives.
            ManagementFactory.getMemoryMXBean().gc();
            return Load.run(ask, count, Callers.platform(2), TURN).perSecond();
        }
    }

    private static double secondsToOpen(Path file, int keys) throws IOException, InterruptedException {
        Process opener = new ProcessBuilder(
                        Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                        "-cp",
                        System.getProperty("java.class.path"),
                        FileSuite.class.getName(),
                        file.toString(),
                        String.valueOf(keys))
                .redirectError(ProcessBuilder.Redirect.INHERIT)
                .start();
        String seconds = opener.inputReader().readLine();
        if (opener.waitFor() != 0 || seconds == null) {
            throw new IllegalStateException("The file did not open with all its keys");
        }
        return Double.parseDouble(seconds);
    }

    /** Prints the seconds that a file takes to open. */
    public static void main(String[] arguments) {
        long start = System.nanoTime();
        try (RateLimiter limiter =
                MemoryRateLimiter.builder().file(Path.of(arguments[0])).build()) {
            double seconds = Benchmarks.secondsSince(start);
            if (Stream.of(MemoryBenchmark.keys(Integer.parseInt(arguments[1])))
                    .allMatch(key -> limiter.bucket(key, LIMIT).state().tokens() < LIMIT.capacity())) {
                System.out.println(seconds);
            }
        }
    }
}
