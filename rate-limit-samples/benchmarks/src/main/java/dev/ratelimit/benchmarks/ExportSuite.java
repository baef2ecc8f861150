package dev.ratelimit.benchmarks;

import dev.ratelimit.Limit;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.internal.config.SettingsReader;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.metering.WindowUsage;
import dev.ratelimit.internal.rule.Extensions;
import dev.ratelimit.internal.rule.RuleSettings;
import dev.ratelimit.internal.usage.QuotaOwner;
import dev.ratelimit.internal.usage.UsageExport;
import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.testing.RedisProcess;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/**
 * Exports a million records in a JVM whose whole heap is 64 MB. It fails if the slow log has a call of 10 ms, so it needs an
 * idle machine.
 */
final class ExportSuite {

    private static final int RECORDS = (int) (1_000_000 * Math.min(1, Durations.SCALE));

    private ExportSuite() {}

    static void run() throws IOException, InterruptedException {
        System.out.printf("%n## Exporting usage%n");
        try (RedisProcess redis = SlowLog.server()) {
            fill(redis);
            Results table = new Results(String.format(Locale.ROOT, "%,d records on Redis", RECORDS));
            table.add("Export", "Bytes a key in Redis", new Races(List.of(redis)).datasetBytes() / RECORDS);
            redis.commands().slowlogReset();
            Process export = new ProcessBuilder(
                            Path.of(System.getProperty("java.home"), "bin", "java")
                                    .toString(),
                            "-Xmx64m",
                            "-cp",
                            System.getProperty("java.class.path"),
                            ExportSuite.class.getName(),
                            redis.url())
                    .redirectError(ProcessBuilder.Redirect.INHERIT)
                    .start();
            List<Double> figures =
                    export.inputReader().lines().map(Double::valueOf).toList();
            if (export.waitFor() != 0 || figures.get(0) != RECORDS) {
                throw new IllegalStateException("The export failed, or did not have each record once: " + figures);
            }
            List<Double> slowest = SlowLog.millis(redis);
            table.add("Export", "Seconds", figures.get(1));
            table.add("Export", "Live heap at the end, MB", figures.get(2));
            table.add("Export", "Longest call, ms", slowest.isEmpty() ? 0 : slowest.get(0));
            table.add("Export", "Calls of over 2 ms", (double)
                    slowest.stream().filter(millis -> millis > 2).count());
            table.print();
            SlowLog.requireShortCalls(redis);
        }
    }

    private static void fill(RedisProcess redis) {
        Limit quota = Limit.quota("1000/year");
        try (RateLimiter limiter = RedisRateLimiter.builder(redis.url())
                .timeout(Duration.ofSeconds(30))
                .build()) {
            Limiter ours = Limiter.of(limiter);
            Load.inOrder(
                    index -> ours.bucket("policy:pro@q-year:user=customer" + index, quota)
                            .metered(BillingSuite.TERMS)
                            .tryConsume()
                            .allowed(),
                    RECORDS,
                    Callers.platform(128),
                    RECORDS);
        }
    }

    /** Prints the records that it read, the seconds that it took, and the megabytes that were live at the last record. */
    public static void main(String[] arguments) {
        Map<String, ?> section = Map.of("policies", Map.of("pro", Map.of("quota", "1000/year", "keep-usage", "60d")));
        RuleSettings settings = new SettingsReader(section, Extensions.NONE, new ArrayList<>()).settings();
        try (RateLimiter limiter = RedisRateLimiter.create(arguments[0])) {
            QuotaOwner owner = QuotaOwner.named("pro", settings, List.of());
            long start = System.nanoTime();
            Iterator<WindowUsage> rows = new UsageExport(Limiter.of(limiter), owner)
                    .stream(Instant.now()).iterator();
            long records = 0;
            while (rows.hasNext()) {
                records += owner.values(rows.next().key()).size();
            }
            System.out.println(records);
            System.out.println(Benchmarks.secondsSince(start));
            System.out.println((double) MemorySuite.liveBytesKeeping(rows) / 1e6);
        }
    }
}
