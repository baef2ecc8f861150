package dev.ratelimit.benchmarks;

import java.lang.management.ManagementFactory;
import java.lang.management.ThreadMXBean;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Fails if any awkward text costs too much, or if ten times as much of it costs far more than ten times as much. */
final class TextSuite {

    private static final double MAX_RATIO = 15;
    private static final double MAX_MILLIS = 100;
    private static final int TURNS = 7;
    private static final long TURN_NANOS = 20_000_000;
    private static final ThreadMXBean THREADS = ManagementFactory.getThreadMXBean();

    /** Keeps the compiler from dropping work whose result nobody reads. */
    static volatile @Nullable Object result;

    private TextSuite() {}

    static void run() {
        System.out.printf(
                "%n### A stranger's text%n%n| CPU time | Bytes | A tenth, ms | All, ms | Ratio |%n|---|---|---|---|---|%n");
        List<String> failed = new ArrayList<>();
        for (AwkwardTexts.Case one : AwkwardTexts.all()) {
            if (!holds(one)) {
                failed.add(one.name());
            }
        }
        if (!failed.isEmpty()) {
            throw new AssertionError(
                    "Over " + MAX_MILLIS + " ms, or over " + MAX_RATIO + " times the cost of a tenth: " + failed);
        }
    }

    private static boolean holds(AwkwardTexts.Case one) {
        Supplier<?> tenth = one.work().apply(one.bytes() / 10);
        Supplier<?> all = one.work().apply(one.bytes());
        // The least of the turns is the one that was compiled, and that other processes disturbed least.
        double small = Double.MAX_VALUE;
        double large = Double.MAX_VALUE;
        for (int turn = 0; turn < TURNS; turn++) {
            small = Math.min(small, millis(tenth));
            if (small > 10 * MAX_MILLIS) {
                // Quadratic work on the whole text could take hours.
                System.out.printf(
                        Locale.ROOT, "| %s | %,d | %.3f | not tried | FAILED |%n", one.name(), one.bytes(), small);
                return false;
            }
            large = Math.min(large, millis(all));
        }
        boolean holds = large <= MAX_MILLIS && large <= MAX_RATIO * small;
        System.out.printf(
                Locale.ROOT,
                "| %s | %,d | %.3f | %.3f | %.1f%s |%n",
                one.name(),
                one.bytes(),
                small,
                large,
                large / small,
                holds ? "" : " FAILED");
        return holds;
    }

    /** Returns this thread's CPU time for one run, which time that other processes take does not add to. */
    private static double millis(Supplier<?> work) {
        long start = THREADS.getCurrentThreadCpuTime();
        long spent;
        int runs = 0;
        do {
            result = work.get();
            runs++;
            spent = THREADS.getCurrentThreadCpuTime() - start;
        } while (spent < TURN_NANOS);
        return spent / 1e6 / runs;
    }
}
