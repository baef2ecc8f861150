package dev.ratelimit.benchmarks;

import static dev.ratelimit.benchmarks.Contenders.OURS;
import static dev.ratelimit.benchmarks.Contenders.WINDOW;
import static dev.ratelimit.benchmarks.MemoryBenchmark.CAFFEINE;

import java.lang.management.ManagementFactory;
import java.lang.management.ThreadMXBean;
import java.lang.ref.Reference;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.function.Predicate;
import org.openjdk.jmh.runner.RunnerException;

/** The in-memory store: its speed, its size as keys grow past the cap, and the longest that a request pays for that. */
final class MemorySuite {

    private static final int CAP = 1_000_000;

    private MemorySuite() {}

    static void run() throws RunnerException {
        System.out.printf("%n## In memory%n");
        Results speed = new Results("Decisions a second, 10,000 keys");
        for (int threads : new int[] {1, 2}) {
            String column = threads == 1 ? "1 thread" : "2 threads";
            Jmh.run(MemoryBenchmark.class, threads, (run, rate) -> speed.add(run.getParam("limiter"), column, rate));
            speed.ratio(column, OURS, CAFFEINE);
        }
        speed.print();

        Results growth = new Results("Distinct keys, capped at 1,000,000");
        String[] keys = MemoryBenchmark.keys(3 * CAP);
        for (String name : List.of(OURS, WINDOW, CAFFEINE)) {
            for (int count : new int[] {CAP / 10, CAP, 3 * CAP}) {
                fill(name, Arrays.copyOf(keys, count), growth);
            }
        }
        growth.print();
    }

    /** Times are the thread's own CPU time, which leaves out the collector's pauses and shows the limiter's. */
    private static void fill(String name, String[] keys, Results table) {
        ThreadMXBean threads = ManagementFactory.getThreadMXBean();
        long[] nanos = new long[keys.length];
        long before = liveBytesKeeping(nanos);
        Predicate<String> tryKey = MemoryBenchmark.create(name);
        for (int i = 0; i < keys.length; i++) {
            long start = threads.getCurrentThreadCpuTime();
            if (!tryKey.test(keys[i])) {
                throw new IllegalStateException(name + " rejected a first request");
            }
            nanos[i] = threads.getCurrentThreadCpuTime() - start;
        }
        double bytes = (double) (liveBytesKeeping(tryKey) - before);
        Arrays.sort(nanos);
        String row = String.format(Locale.ROOT, "%s, %,d keys", name, keys.length);
        table.add(row, "MB, keys aside", bytes / 1e6);
        table.add(row, "Bytes a bucket", bytes / Math.min(CAP, keys.length));
        table.add(row, "p99.99, µs", nanos[(int) (nanos.length * 0.9999)] / 1e3);
        table.add(row, "Slowest, µs", nanos[nanos.length - 1] / 1e3);
    }

    static long liveBytesKeeping(Object kept) {
        try {
            ManagementFactory.getMemoryMXBean().gc();
            ManagementFactory.getMemoryMXBean().gc();
            return ManagementFactory.getMemoryMXBean().getHeapMemoryUsage().getUsed();
        } finally {
            Reference.reachabilityFence(kept);
        }
    }
}
