package dev.ratelimit.spring.internal.properties;

import java.time.Duration;
import java.time.temporal.ChronoUnit;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.context.properties.ConfigurationProperties;
import org.springframework.boot.convert.DurationUnit;

/** The settings under {@code rate-limit.redis}. */
@ConfigurationProperties("rate-limit.redis")
public class RateLimitRedisProperties {

    /** URL of the limiter's Redis. By default the application's own Redis is used. */
    private @Nullable String url;

    /** Whether the server is a seed node of a Redis Cluster. */
    private boolean cluster;

    /** Start of every Redis key. By default "ratelimit:", then the application's name and a colon if it has one. */
    private @Nullable String keyPrefix;

    /** How long an instance may repeat a rejection without asking Redis. Zero turns it off. */
    private Duration denialCache = Duration.ofMillis(100);

    /** How long an instance may hand out a batch of a busy token bucket's tokens, at most 10s. Zero turns it off. */
    private Duration lease = Duration.ZERO;

    /** Longest that a request waits for Redis, in all. */
    private Duration timeout = Duration.ofMillis(250);

    /** Whose clock refills the buckets. */
    private ClockSource clock = ClockSource.SERVER;

    /** Least time that an idle key lives. It always lives until its bucket is full again. */
    @DurationUnit(ChronoUnit.SECONDS)
    private @Nullable Duration ttl;

    /** How long a permit outlives an instance that has stopped renewing it. */
    @DurationUnit(ChronoUnit.SECONDS)
    private Duration permitTtl = Duration.ofSeconds(15);

    /** TLS. */
    private final Ssl ssl = new Ssl();

    public @Nullable String getUrl() {
        return url;
    }

    public void setUrl(@Nullable String url) {
        this.url = url;
    }

    public boolean isCluster() {
        return cluster;
    }

    public void setCluster(boolean cluster) {
        this.cluster = cluster;
    }

    public @Nullable String getKeyPrefix() {
        return keyPrefix;
    }

    public void setKeyPrefix(@Nullable String keyPrefix) {
        this.keyPrefix = keyPrefix;
    }

    public Duration getDenialCache() {
        return denialCache;
    }

    public void setDenialCache(Duration denialCache) {
        this.denialCache = denialCache;
    }

    public Duration getLease() {
        return lease;
    }

    public void setLease(Duration lease) {
        this.lease = lease;
    }

    public Duration getTimeout() {
        return timeout;
    }

    public void setTimeout(Duration timeout) {
        this.timeout = timeout;
    }

    public ClockSource getClock() {
        return clock;
    }

    public void setClock(ClockSource clock) {
        this.clock = clock;
    }

    public @Nullable Duration getTtl() {
        return ttl;
    }

    public void setTtl(@Nullable Duration ttl) {
        this.ttl = ttl;
    }

    public Duration getPermitTtl() {
        return permitTtl;
    }

    public void setPermitTtl(Duration permitTtl) {
        this.permitTtl = permitTtl;
    }

    public Ssl getSsl() {
        return ssl;
    }

    /** Whose clock refills the buckets. */
    public enum ClockSource {
        /** Redis's, so that the instances' clocks do not matter. */
        SERVER,
        /** Each instance's, for services that forbid TIME in scripts. */
        CLIENT
    }

    /** The settings under {@code rate-limit.redis.ssl}. */
    public static class Ssl {

        /** Name of the SSL bundle to connect with. Setting it turns TLS on. */
        private @Nullable String bundle;

        public @Nullable String getBundle() {
            return bundle;
        }

        public void setBundle(@Nullable String bundle) {
            this.bundle = bundle;
        }
    }
}
