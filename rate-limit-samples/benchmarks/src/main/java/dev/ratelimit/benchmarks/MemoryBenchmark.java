package dev.ratelimit.benchmarks;

import com.github.benmanes.caffeine.cache.Caffeine;
import com.github.benmanes.caffeine.cache.LoadingCache;
import dev.ratelimit.Limit;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.memory.MemoryRateLimiter;
import io.github.bucket4j.Bandwidth;
import io.github.bucket4j.Bucket;
import java.time.Duration;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.Predicate;
import java.util.stream.IntStream;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;

/** One decision in memory, on one of 10,000 keys. Both sides are bounded at a million keys and drop idle ones. */
@State(Scope.Benchmark)
public class MemoryBenchmark {

    static final String CAFFEINE = "Bucket4j in Caffeine";

    private static final long TOKENS = 100_000;
    private static final Duration PERIOD = Duration.ofDays(30);

    @Param({Contenders.OURS, Contenders.WINDOW, CAFFEINE})
    public String limiter = "";

    private final String[] keys = keys(10_000);
    private Predicate<String> tryKey = key -> false;

    static String[] keys(int count) {
        return IntStream.range(0, count).mapToObj(i -> "user:" + i).toArray(String[]::new);
    }

    /** The limit is slow to refill, so that no bucket goes idle, and large enough never to run out. */
    static Predicate<String> create(String name) {
        if (name.equals(CAFFEINE)) {
            Bandwidth limit = Bandwidth.builder()
                    .capacity(TOKENS)
                    .refillGreedy(TOKENS, PERIOD)
                    .build();
            LoadingCache<String, Bucket> buckets = Caffeine.newBuilder()
                    .maximumSize(1_000_000)
                    .expireAfterAccess(PERIOD)
                    .build(key -> Bucket.builder().addLimit(limit).build());
            return key -> buckets.get(key).tryConsumeAndReturnRemaining(1).isConsumed();
        }
        RateLimiter ours = MemoryRateLimiter.create();
        Limit limit =
                name.equals(Contenders.OURS) ? Limit.tokenBucket(TOKENS, PERIOD) : Limit.slidingWindow(TOKENS, PERIOD);
        return key -> ours.bucket(key, limit).tryConsume().allowed();
    }

    @Setup
    public void setUp() {
        tryKey = create(limiter);
    }

    @Benchmark
    public void decide() {
        if (!tryKey.test(keys[ThreadLocalRandom.current().nextInt(keys.length)])) {
            throw new IllegalStateException(limiter + " rejected a request that had room");
        }
    }
}
