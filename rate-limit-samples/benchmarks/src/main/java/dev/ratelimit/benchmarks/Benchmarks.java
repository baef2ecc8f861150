package dev.ratelimit.benchmarks;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeSet;

/** Runs the suites that its one argument lists, and prints Markdown tables. A wrong answer fails the run at its end. */
final class Benchmarks {

    @FunctionalInterface
    interface Suite {
        void run() throws Exception;
    }

    private static final Map<String, Suite> SUITES = Map.ofEntries(
            Map.entry("redis", RedisSuite::run),
            Map.entry("plans", RedisSuite::runPlans),
            Map.entry("permits", PermitSuite::run),
            Map.entry("billing", BillingSuite::run),
            Map.entry("export", ExportSuite::run),
            Map.entry("file", FileSuite::run),
            Map.entry("fleet", FleetSuite::run),
            Map.entry("shedding-pools", SheddingSuite::run),
            Map.entry("shedding-cpu", SheddingSuite::runOnCpu),
            Map.entry("shedding-virtual", SheddingSuite::runOnVirtualThreads),
            Map.entry("shedding-drift", SheddingSuite::runForTenMinutes),
            Map.entry("shedding-cost", SheddingSuite::runCost),
            Map.entry("virtual", VirtualSuite::run),
            Map.entry("leases", LeaseSuite::run),
            Map.entry("memory", MemorySuite::run),
            Map.entry("methods", MethodBenchmark::run),
            Map.entry("rules", MatchingBenchmark::run),
            Map.entry("http", HttpSuite::run),
            Map.entry("replay", ReplaySuite::run),
            Map.entry("text", TextSuite::run));

    private Benchmarks() {}

    public static void main(String[] args) {
        List<String> names = List.of(String.join(",", args).split(",", -1));
        if (!SUITES.keySet().containsAll(names)) {
            throw new IllegalArgumentException("The suites are " + new TreeSet<>(SUITES.keySet()) + ", not " + names);
        }
        System.out.printf(
                "Java %s, %d cores. Each figure is a median, then (lowest to highest).%n",
                Runtime.version(), Runtime.getRuntime().availableProcessors());
        if (Durations.SCALE != 1) {
            System.out.printf("Warm-ups and turns are scaled by %s.%n", Durations.SCALE);
        }
        long runStart = System.nanoTime();
        List<String> failed = new ArrayList<>();
        for (String name : names) {
            long start = System.nanoTime();
            boolean passed = passes(Objects.requireNonNull(SUITES.get(name)));
            if (!passed) {
                failed.add(name);
            }
            System.out.printf("%nSuite %s %s %.0f s.%n", name, passed ? "took" : "FAILED after", secondsSince(start));
            System.out.flush();
        }
        System.out.printf(
                "%nThe run took %.0f s.%s%n", secondsSince(runStart), failed.isEmpty() ? "" : " FAILED: " + failed);
        // A failed suite may have left threads that would keep the JVM alive.
        System.exit(failed.isEmpty() ? 0 : 1);
    }

    static boolean passes(Suite suite) {
        try {
            suite.run();
            return true;
        } catch (Exception | AssertionError | LinkageError | OutOfMemoryError failure) {
            failure.printStackTrace(System.out);
            return false;
        }
    }

    static double secondsSince(long startNanos) {
        return (System.nanoTime() - startNanos) / 1e9;
    }
}
