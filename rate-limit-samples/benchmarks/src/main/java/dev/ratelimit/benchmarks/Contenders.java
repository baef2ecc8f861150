package dev.ratelimit.benchmarks;

import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.Source;
import dev.ratelimit.redis.RedisRateLimiter;
import io.github.bucket4j.BucketConfiguration;
import io.github.bucket4j.distributed.BucketProxy;
import io.github.bucket4j.distributed.ExpirationAfterWriteStrategy;
import io.github.bucket4j.distributed.proxy.ProxyManager;
import io.github.bucket4j.distributed.proxy.optimization.Optimization;
import io.github.bucket4j.distributed.proxy.optimization.Optimizations;
import io.github.bucket4j.redis.lettuce.Bucket4jLettuce;
import io.lettuce.core.RedisClient;
import io.lettuce.core.ScriptOutputType;
import io.lettuce.core.api.sync.RedisCommands;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import org.redisson.Redisson;
import org.redisson.api.RRateLimiter;
import org.redisson.api.RateType;
import org.redisson.api.RedissonClient;
import org.redisson.config.Config;

/**
 * Every limiter, connected to one Redis. The peers get a shared, multiplexed connection or their own default pool, and
 * their per-key objects built beforehand; this library gets its default settings, and looks its bucket up every time.
 */
final class Contenders implements AutoCloseable {

    static final String OURS = "rate-limit";
    static final String WINDOW = "rate-limit, sliding window";
    static final String THREE_LIMITS = "rate-limit, three limits";
    static final String QUOTA = "rate-limit, quota";
    static final String PLAN = "rate-limit, plan of all three";
    static final String BUCKET4J = "Bucket4j";
    static final String BATCHING = "Bucket4j, batching";
    static final String PING = "PING";

    /** The peers' keys get the prefix that this library's have by default, so that memory is compared fairly. */
    private static final String PREFIX = "ratelimit:";

    private static final long LARGEST_WINDOW = 100_000;
    private static final Limit MONTHLY = Limit.quota("1000000000/month");
    private static final Limit AT_ONCE = Limit.concurrency(1000);

    final Contender ours;
    final Contender window;
    final Contender threeLimits;
    final Contender quota;
    final Contender plan;
    final Contender ping;
    final List<Contender> peers;
    private final RateLimiter limiter;
    private final RedisClient lettuce;
    private final RedissonClient redisson;

    Contenders(String url) throws IOException {
        limiter = RedisRateLimiter.create(url);
        lettuce = RedisClient.create(url);
        Config config = new Config();
        config.useSingleServer().setAddress(url);
        redisson = Redisson.create(config);

        ours = tokenBucket(OURS, limiter);
        window = new Contender(WINDOW, (keys, allowance) -> {
            long shrink = Math.max(1, allowance.tokens() / LARGEST_WINDOW);
            Limit limit = Limit.slidingWindow(
                    allowance.tokens() / shrink, allowance.period().dividedBy(shrink));
            return key -> byRedis(limiter.bucket(keys.get(key), limit).tryConsume());
        });
        threeLimits = new Contender(THREE_LIMITS, (keys, allowance) -> {
            Limit limit = Limit.tokenBucket(allowance.tokens(), allowance.period());
            List<String> second = keys.stream().map(key -> key + ":2").toList();
            List<String> third = keys.stream().map(key -> key + ":3").toList();
            return key -> byRedis(limiter.tryConsumeAll(List.of(
                    limiter.bucket(keys.get(key), limit).charge(1),
                    limiter.bucket(second.get(key), limit).charge(1),
                    limiter.bucket(third.get(key), limit).charge(1))));
        });
        quota = new Contender(
                QUOTA,
                (keys, allowance) ->
                        key -> byRedis(limiter.bucket(keys.get(key), MONTHLY).tryConsume()));
        plan = new Contender(PLAN, (keys, allowance) -> {
            Limit rate = Limit.tokenBucket(allowance.tokens(), allowance.period());
            List<String> quotas = keys.stream().map(key -> key + ":q").toList();
            List<String> permits = keys.stream().map(key -> key + ":p").toList();
            return key -> {
                Decision decision = limiter.tryConsumeAll(List.of(
                        limiter.bucket(keys.get(key), rate).charge(1),
                        limiter.bucket(quotas.get(key), MONTHLY).charge(1),
                        limiter.bucket(permits.get(key), AT_ONCE).charge(1)));
                decision.release();
                return byRedis(decision);
            };
        });
        RedisCommands<String, String> commands = lettuce.connect().sync();
        ping = new Contender(PING, (keys, allowance) -> key -> commands.ping().equals("PONG"));
        peers = List.of(
                bucket4j(BUCKET4J, lettuce, Optimization.NONE_OPTIMIZED),
                bucket4j(BATCHING, lettuce, Optimizations.batching()),
                redisson(),
                gateway(commands));
    }

    static Contender tokenBucket(String name, RateLimiter limiter) {
        return new Contender(name, (keys, allowance) -> {
            Limit limit = Limit.tokenBucket(allowance.tokens(), allowance.period());
            return key -> byRedis(limiter.bucket(keys.get(key), limit).tryConsume());
        });
    }

    @Override
    public void close() {
        limiter.close();
        lettuce.shutdown();
        redisson.shutdown();
    }

    private static boolean byRedis(Decision decision) {
        if (decision.source() != Source.REDIS) {
            throw new IllegalStateException("Redis did not make this decision: " + decision);
        }
        return decision.allowed();
    }

    static Contender bucket4j(String name, RedisClient lettuce, Optimization optimization) {
        ProxyManager<byte[]> manager = Bucket4jLettuce.casBasedBuilder(lettuce)
                .expirationAfterWrite(
                        ExpirationAfterWriteStrategy.basedOnTimeForRefillingBucketUpToMax(Duration.ofSeconds(10)))
                .build();
        return new Contender(name, (keys, allowance) -> {
            BucketConfiguration configuration = BucketConfiguration.builder()
                    .addLimit(limit ->
                            limit.capacity(allowance.tokens()).refillGreedy(allowance.tokens(), allowance.period()))
                    .build();
            List<BucketProxy> buckets = keys.stream()
                    .map(key -> manager.builder()
                            .withOptimization(optimization)
                            .build((PREFIX + key).getBytes(StandardCharsets.UTF_8), () -> configuration))
                    .toList();
            return key -> buckets.get(key).tryConsumeAndReturnRemaining(1).isConsumed();
        });
    }

    private Contender redisson() {
        return new Contender("Redisson", (keys, allowance) -> {
            List<RRateLimiter> limiters = keys.stream()
                    .map(key -> redisson.getRateLimiter(PREFIX + key))
                    .toList();
            Load.inOrder(
                    key -> limiters.get(key).trySetRate(RateType.OVERALL, allowance.tokens(), allowance.period()),
                    keys.size(),
                    Callers.platform(Math.min(16, keys.size())),
                    keys.size());
            return key -> limiters.get(key).tryAcquire();
        });
    }

    private static Contender gateway(RedisCommands<String, String> commands) throws IOException {
        String sha;
        try (InputStream script = Contenders.class.getResourceAsStream("/META-INF/scripts/request_rate_limiter.lua")) {
            sha = commands.scriptLoad(Objects.requireNonNull(script).readAllBytes());
        }
        return new Contender("Spring Cloud Gateway's script", (keys, allowance) -> {
            List<String[]> pairs = keys.stream()
                    .map(key -> new String[] {PREFIX + "{" + key + "}.tokens", PREFIX + "{" + key + "}.timestamp"})
                    .toList();
            String rate = String.valueOf(
                    (double) allowance.tokens() / allowance.period().toSeconds());
            String[] arguments = {rate, String.valueOf(allowance.tokens()), "", "1"};
            return key -> commands.<List<Long>>evalsha(sha, ScriptOutputType.MULTI, pairs.get(key), arguments)
                            .get(0)
                    == 1;
        });
    }
}
