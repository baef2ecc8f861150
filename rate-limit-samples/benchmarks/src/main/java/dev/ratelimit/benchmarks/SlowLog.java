package dev.ratelimit.benchmarks;

import dev.ratelimit.testing.RedisProcess;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Stream;

/** Says how long single calls held a Redis. */
final class SlowLog {

    private static final int ENTRIES = 100_000;
    private static final long LONGEST_CALL_MICROS = 10_000;

    private SlowLog() {}

    static RedisProcess server() {
        return RedisProcess.start("--slowlog-log-slower-than", "1000", "--slowlog-max-len", "" + ENTRIES);
    }

    /** Returns the times of the logged calls, the longest first. */
    static List<Double> millis(RedisProcess redis) {
        return entries(redis)
                .map(entry -> micros(entry) / 1e3)
                .sorted(Comparator.reverseOrder())
                .toList();
    }

    static void requireShortCalls(RedisProcess redis) {
        List<String> tooLong = entries(redis)
                .filter(entry -> micros(entry) >= LONGEST_CALL_MICROS)
                .map(entry -> command(entry) + " for " + micros(entry) + " microseconds")
                .toList();
        if (!tooLong.isEmpty()) {
            throw new IllegalStateException("Redis was held by " + tooLong);
        }
    }

    /** Reading and emptying the log are slow too, and are no calls of the limiter. */
    private static Stream<List<?>> entries(RedisProcess redis) {
        return redis.commands().slowlogGet(ENTRIES).stream()
                .<List<?>>map(entry -> (List<?>) entry)
                .filter(entry -> !command(entry).equals("SLOWLOG"));
    }

    private static Object command(List<?> entry) {
        return ((List<?>) entry.get(3)).get(0);
    }

    private static long micros(List<?> entry) {
        return (Long) entry.get(2);
    }
}
