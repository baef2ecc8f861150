package dev.ratelimit.testing;

import java.time.Duration;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Reads a server's own counts. */
public final class RedisStats {

    private RedisStats() {}

    /** Returns how often a command, in lower case, has been called. */
    public static long calls(RedisProcess redis, String command) {
        Matcher count = Pattern.compile("cmdstat_" + command + ":calls=(\\d+)")
                .matcher(redis.commands().info("commandstats"));
        return count.find() ? Long.parseLong(count.group(1)) : 0;
    }

    public static long scriptCalls(RedisProcess redis) {
        return calls(redis, "eval") + calls(redis, "evalsha");
    }

    /** Returns the processor time that the server has used, which a busy machine does not inflate. */
    public static Duration cpuTime(RedisProcess redis) {
        Matcher seconds = Pattern.compile("used_cpu_(?:sys|user):([\\d.]+)")
                .matcher(redis.commands().info("cpu"));
        return Duration.ofNanos((long) (1e9
                * seconds.results()
                        .mapToDouble(one -> Double.parseDouble(one.group(1)))
                        .sum()));
    }
}
