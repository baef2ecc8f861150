package dev.ratelimit.spring.autoconfigure;

import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.spring.RedisLimiterCustomizer;
import dev.ratelimit.spring.internal.properties.RateLimitProperties;
import dev.ratelimit.spring.internal.properties.RateLimitRedisProperties;
import dev.ratelimit.spring.internal.redis.RedisTarget;
import dev.ratelimit.spring.internal.redis.RedisTargets;
import io.lettuce.core.RedisURI;
import java.time.Clock;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import org.apache.commons.logging.LogFactory;
import org.springframework.aop.scope.ScopedObject;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.util.StringUtils;

/** Builds the Redis limiter from the properties and the application's beans. */
final class RedisSetup {

    /** Keys expire in real time, which passes while a manual clock stands still. */
    private static final Duration MANUAL_CLOCK_TTL = Duration.ofHours(1);

    private final RateLimitProperties properties;
    private final RateLimitRedisProperties redis;
    private final ConfigurableApplicationContext context;

    RedisSetup(RateLimitProperties properties, RateLimitRedisProperties redis, ConfigurableApplicationContext context) {
        this.properties = properties;
        this.redis = redis;
        this.context = context;
    }

    RateLimiter connect() {
        List<RedisLimiterCustomizer> customizers = context.getBeanProvider(RedisLimiterCustomizer.class)
                .orderedStream()
                // A scoped bean is listed twice: itself, and its proxy.
                .filter(customizer -> !(customizer instanceof ScopedObject))
                .toList();
        RedisTarget target =
                new RedisTargets(context).find(redis.getUrl(), redis.getSsl().getBundle());
        RedisURI uri = target.uri();
        for (RedisLimiterCustomizer customizer : customizers) {
            uri = Objects.requireNonNull(customizer.customizeUri(uri), "A RedisLimiterCustomizer returned no RedisURI");
        }
        RedisRateLimiter.Builder builder = RedisRateLimiter.builder(uri);
        boolean cluster = redis.isCluster() || !target.clusterNodes().isEmpty();
        if (cluster) {
            set(
                    "redis.cluster",
                    () -> builder.cluster(target.clusterNodes().stream().skip(1).toArray(RedisURI[]::new)));
        }
        target.sslOptions().ifPresent(builder::sslOptions);
        applySettings(builder);
        customizers.forEach(customizer -> customizer.customize(builder));

        LogFactory.getLog(RateLimitRedisAutoConfiguration.class)
                .info("Rate limits are kept in Redis" + (cluster ? " Cluster " : " ") + RedisTarget.describe(uri)
                        + " (from " + target.origin() + "), under the key prefix '" + keyPrefix() + "'");
        return builder.build();
    }

    private void applySettings(RedisRateLimiter.Builder builder) {
        builder.keyPrefix(keyPrefix()).onFailure(properties.getOnFailure());
        set("redis.timeout", () -> builder.timeout(redis.getTimeout()));
        set("redis.permit-ttl", () -> builder.permitTtl(redis.getPermitTtl()));
        set("redis.lease", () -> builder.lease(redis.getLease()));
        set("redis.denial-cache", () -> builder.denialCache(redis.getDenialCache()));
        set(
                "insurance.share",
                () -> builder.insuranceShare(properties.getInsurance().getShare()));
        set(
                "memory.max-keys",
                () -> builder.insuranceMaxKeys(properties.getMemory().getMaxKeys()));

        Optional<Clock> manual = context.getBeanProvider(Clock.class).stream()
                .filter(ManualClock.class::isInstance)
                .findFirst();
        if (manual.isPresent()) {
            builder.clock(manual.get()).ttl(MANUAL_CLOCK_TTL);
        } else if (redis.getClock() == RateLimitRedisProperties.ClockSource.CLIENT) {
            builder.clock(Clock.systemUTC());
        }
        Duration ttl = redis.getTtl();
        if (ttl != null) {
            set("redis.ttl", () -> builder.ttl(ttl));
        }
    }

    private String keyPrefix() {
        String name = context.getEnvironment().getProperty("spring.application.name");
        return Objects.requireNonNullElse(
                redis.getKeyPrefix(), StringUtils.hasText(name) ? "ratelimit:" + name + ":" : "ratelimit:");
    }

    private static void set(String setting, Runnable change) {
        try {
            change.run();
        } catch (IllegalArgumentException e) {
            throw WebSetup.invalid(setting, "" + e.getMessage());
        }
    }
}
