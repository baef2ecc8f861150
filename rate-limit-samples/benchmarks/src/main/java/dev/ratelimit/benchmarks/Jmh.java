package dev.ratelimit.benchmarks;

import java.util.function.BiConsumer;
import org.openjdk.jmh.infra.BenchmarkParams;
import org.openjdk.jmh.results.RunResult;
import org.openjdk.jmh.runner.Runner;
import org.openjdk.jmh.runner.RunnerException;
import org.openjdk.jmh.runner.options.OptionsBuilder;
import org.openjdk.jmh.runner.options.TimeValue;
import org.openjdk.jmh.runner.options.VerboseMode;

/** Runs a class's benchmarks in rounds, each in a fresh JVM, so that they take turns. */
final class Jmh {

    /** Turns of 0.6 s, enough for code that needs no Spring context. */
    static final int WARM_UPS = 2;

    private static final int ROUNDS = 2;

    private Jmh() {}

    /** Hands over every iteration's operations a second. */
    static void run(Class<?> benchmarks, int threads, BiConsumer<BenchmarkParams, Double> sample)
            throws RunnerException {
        run(benchmarks, threads, ROUNDS, WARM_UPS, sample);
    }

    static void run(
            Class<?> benchmarks, int threads, int rounds, int warmUps, BiConsumer<BenchmarkParams, Double> sample)
            throws RunnerException {
        for (int round = 0; round < rounds; round++) {
            Runner runner = new Runner(new OptionsBuilder()
                    .include(benchmarks.getName())
                    .threads(threads)
                    .forks(1)
                    .warmupIterations(warmUps)
                    .warmupTime(TimeValue.milliseconds(Durations.seconds(0.6).toMillis()))
                    .measurementIterations(3)
                    .measurementTime(
                            TimeValue.milliseconds(Durations.seconds(0.3).toMillis()))
                    .shouldFailOnError(true)
                    .verbosity(VerboseMode.SILENT)
                    .build());
            for (RunResult result : runner.run()) {
                result.getAggregatedResult()
                        .getIterationResults()
                        .forEach(iteration -> sample.accept(
                                result.getParams(), iteration.getPrimaryResult().getScore()));
            }
        }
    }
}
