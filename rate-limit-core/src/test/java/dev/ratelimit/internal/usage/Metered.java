package dev.ratelimit.internal.usage;

import dev.ratelimit.Limit;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.event.ThresholdCrossing;
import dev.ratelimit.internal.limiter.BucketHandle;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.metering.UsageScan;
import dev.ratelimit.internal.metering.UsageTerms;
import dev.ratelimit.internal.metering.WindowUsage;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.stream.Stream;

/** Quotas that keep their usage and warn, as a rule's would, and what they have announced. */
public final class Metered {

    public static final UsageTerms TERMS = new UsageTerms(List.of(50, 80, 100, 110), Micros.of(Duration.ofDays(60)));

    private final Limiter limiter;
    private final Queue<ThresholdCrossing> crossings = new ConcurrentLinkedQueue<>();

    public Metered(RateLimiter limiter) {
        this.limiter = Limiter.of(limiter);
        this.limiter.onThreshold(crossings::add);
    }

    public Limiter limiter() {
        return limiter;
    }

    public BucketHandle bucket(String key, Limit limit) {
        return limiter.bucket(key, limit).metered(TERMS);
    }

    /** Returns what has been announced since the last call. */
    public List<ThresholdCrossing> crossings() {
        return Stream.generate(crossings::poll).takeWhile(Objects::nonNull).toList();
    }

    public List<Integer> announced() {
        return crossings().stream().map(ThresholdCrossing::percent).toList();
    }

    public UsageScan.Page page(String keyStart, Instant at, String cursor, int rows) {
        return limiter.usage(new UsageScan(
                keyStart, key -> key.startsWith(keyStart), Micros.of(at), Micros.of(limiter.now()), cursor, rows));
    }

    /** Returns the usage of the keys that start so, in their order. */
    public List<WindowUsage> usage(String keyStart, Instant at) {
        List<WindowUsage> rows = new ArrayList<>();
        String cursor = null;
        do {
            UsageScan.Page page = page(keyStart, at, cursor, 100);
            rows.addAll(page.rows());
            cursor = page.cursor();
        } while (cursor != null);
        return rows.stream()
                .distinct()
                .sorted(Comparator.comparing(WindowUsage::key))
                .toList();
    }

    /** Returns one key's used tokens, and of those the ones from credits and the overage; nothing if it has no record. */
    public List<Long> figures(String key, Instant at) {
        return usage(key, at).stream()
                .filter(row -> row.key().equals(key))
                .flatMap(row -> Stream.of(row.used(), row.fromCredits(), row.overage()))
                .toList();
    }
}
