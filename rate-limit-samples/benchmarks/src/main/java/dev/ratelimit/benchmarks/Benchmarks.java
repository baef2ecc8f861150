package dev.ratelimit.benchmarks;

import java.util.List;

/** Runs the suites that its one argument lists, and prints Markdown tables. A wrong answer ends the run. */
final class Benchmarks {

    private static final List<String> SUITES = List.of("redis", "plans", "memory", "rules", "http", "replay");

    private Benchmarks() {}

    public static void main(String[] args) throws Exception {
        List<String> names = List.of(String.join(",", args).split(",", -1));
        if (!SUITES.containsAll(names)) {
            throw new IllegalArgumentException("The suites are " + SUITES + ", not " + names);
        }
        System.out.printf(
                "Java %s, %d cores. Each figure is a median, then (lowest to highest).%n",
                Runtime.version(), Runtime.getRuntime().availableProcessors());
        for (String name : names) {
            switch (name) {
                case "redis" -> RedisSuite.run();
                case "plans" -> RedisSuite.runPlans();
                case "memory" -> MemorySuite.run();
                case "rules" -> MatchingBenchmark.run();
                case "http" -> HttpSuite.run();
                default -> ReplaySuite.run();
            }
        }
    }
}
