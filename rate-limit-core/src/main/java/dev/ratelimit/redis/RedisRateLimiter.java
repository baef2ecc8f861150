package dev.ratelimit.redis;

import dev.ratelimit.FailurePolicy;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.Source;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.event.Events;
import dev.ratelimit.internal.lease.LeasingStore;
import dev.ratelimit.internal.limiter.Arguments;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.memory.MemoryStore;
import dev.ratelimit.internal.redis.RedisStore;
import dev.ratelimit.internal.redis.connection.Connector;
import dev.ratelimit.internal.redis.connection.RedisSettings;
import dev.ratelimit.internal.redis.connection.RedisUrl;
import dev.ratelimit.internal.redis.connection.Retries;
import dev.ratelimit.internal.redis.connection.ServerAddresses;
import dev.ratelimit.internal.redis.protocol.KeySpace;
import dev.ratelimit.internal.redis.topology.Availability;
import dev.ratelimit.internal.redis.topology.ClusterTopology;
import dev.ratelimit.internal.redis.topology.RecentReleases;
import dev.ratelimit.internal.redis.topology.RedisContext;
import dev.ratelimit.internal.redis.topology.SentinelTopology;
import dev.ratelimit.internal.redis.topology.StandaloneTopology;
import dev.ratelimit.internal.redis.topology.Topology;
import dev.ratelimit.internal.store.DenialCache;
import dev.ratelimit.internal.store.FailoverStore;
import dev.ratelimit.internal.store.RefundSteps;
import dev.ratelimit.internal.store.Store;
import io.lettuce.core.RedisURI;
import io.lettuce.core.SslOptions;
import io.lettuce.core.resource.ClientResources;
import java.time.Clock;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Makes limiters whose buckets live in Redis: standalone, Sentinel or Cluster, over connections of their own.
 *
 * <p>Nothing is admitted that Redis did not grant, except by the {@link FailurePolicy}. No request is charged twice, and
 * a Redis that is frozen costs one about a timeout. Once Redis is seen to be down, requests stop waiting for it; it is probed in the
 * background, and limiting resumes by itself.
 */
public final class RedisRateLimiter {

    private RedisRateLimiter() {}

    /** Returns a limiter with the default settings; see {@link #builder(String)} and {@link Builder#build}. */
    public static RateLimiter create(String url) {
        return builder(url).build();
    }

    /**
     * Starts from a URL: {@code redis://[user:password@]host[:port][/database]}, {@code rediss://} for TLS, or {@code
     * redis-sentinel://[password@]host:port[,host:port][/database]#master}.
     *
     * @throws IllegalArgumentException if it is none of these; the message does not repeat the URL
     */
    public static Builder builder(String url) {
        return new Builder(RedisUrl.parse(url));
    }

    /** Starts from Lettuce's description of a server. Its timeout is not used. */
    public static Builder builder(RedisURI uri) {
        return new Builder(Objects.requireNonNull(uri, "uri"));
    }

    /** The settings of a Redis limiter. Not thread-safe. */
    public static final class Builder {

        private static final Duration LONGEST_LEASE = Duration.ofSeconds(10);
        private static final Duration LONGEST_TIMEOUT = Duration.ofHours(1);

        private final RedisURI uri;
        private @Nullable List<RedisURI> clusterSeeds;
        private @Nullable ClientResources resources;
        private @Nullable SslOptions ssl;
        private String keyPrefix = "ratelimit:";
        private Duration timeout = Duration.ofMillis(250);
        private long denialCacheMicros = 100_000;
        private long leaseMicros;
        private long ttlMicros;
        private Duration permitTtl = Limiter.DEFAULT_PERMIT_TTL;
        private @Nullable Clock clock;
        private FailurePolicy onFailure = FailurePolicy.OPEN;
        private double insuranceShare = 1;
        private long insuranceMaxKeys = MemoryStore.DEFAULT_MAX_KEYS;

        private Builder(RedisURI uri) {
            this.uri = uri;
        }

        /**
         * Treats the server as a seed node of a Redis Cluster. Every node is reached with its credentials and TLS
         * settings.
         *
         * @param moreSeeds other nodes to ask when it is down
         */
        public Builder cluster(RedisURI... moreSeeds) {
            if (!uri.getSentinels().isEmpty() || uri.getDatabase() != 0) {
                throw new IllegalArgumentException("A Redis Cluster has no sentinels and only database 0");
            }
            List<RedisURI> seeds = new ArrayList<>(List.of(uri));
            for (RedisURI seed : moreSeeds) {
                seeds.add(ServerAddresses.uri(ServerAddresses.of(seed), uri));
            }
            this.clusterSeeds = List.copyOf(seeds);
            return this;
        }

        /**
         * Uses the caller's resolvers, Netty customizer, tracing, latency recorder and event bus, which closing the
         * limiter leaves running. The threads are always the limiter's own, so that neither side can hold the other up.
         */
        public Builder clientResources(ClientResources resources) {
            this.resources = Objects.requireNonNull(resources, "resources");
            return this;
        }

        /** Sets the trust and key material for TLS; the JVM's by default. */
        public Builder sslOptions(SslOptions ssl) {
            this.ssl = Objects.requireNonNull(ssl, "ssl");
            return this;
        }

        /** Sets what every Redis key starts with; {@code ratelimit:} by default. Limiters that share it share budgets. */
        public Builder keyPrefix(String keyPrefix) {
            this.keyPrefix = Objects.requireNonNull(keyPrefix, "keyPrefix");
            return this;
        }

        /**
         * Sets the time that Redis gets to answer; 250 ms by default, and at most an hour. Time in which this JVM was not
         * running does not count: the request gets its real answer, late.
         */
        public Builder timeout(Duration timeout) {
            if (timeout.isNegative() || timeout.isZero() || timeout.compareTo(LONGEST_TIMEOUT) > 0) {
                throw new IllegalArgumentException(
                        "The timeout must be above zero and at most an hour, but is " + timeout);
            }
            this.timeout = timeout;
            return this;
        }

        /**
         * Sets how long a rejection may be repeated without asking Redis, and so how long another instance's reset can
         * go unseen; 100 ms by default. Zero turns it off.
         */
        public Builder denialCache(Duration lifetime) {
            this.denialCacheMicros = Arguments.microsOrZero("denial cache's lifetime", lifetime);
            return this;
        }

        /**
         * Lets this instance take tokens from a busy token bucket in batches, and hand them out for this long without
         * asking Redis; at most 10 seconds. Zero, the default, turns it off. Another instance's block or override then
         * shows up to one lease late, {@code remaining} is an estimate, and a burst can grow by what refills in one lease.
         */
        public Builder lease(Duration lease) {
            if (lease.isNegative() || lease.compareTo(LONGEST_LEASE) > 0) {
                throw new IllegalArgumentException("The lease must be from zero to 10 seconds, but is " + lease);
            }
            this.leaseMicros = Micros.of(lease);
            return this;
        }

        /** Makes an idle key live at least this long. It always lives until its bucket is full again. */
        public Builder ttl(Duration ttl) {
            this.ttlMicros = Arguments.microsOrZero("ttl", ttl);
            return this;
        }

        /**
         * Sets how long a permit outlives an instance that stops renewing it, as after a crash; 15 seconds by default, and
         * from 100 ms to a day. An instance that is paused for two thirds of it may lose its permits until it runs again.
         */
        public Builder permitTtl(Duration ttl) {
            if (ttl.compareTo(Duration.ofMillis(100)) < 0 || ttl.compareTo(Duration.ofDays(1)) > 0) {
                throw new IllegalArgumentException("A permit's ttl must be from 100 ms to a day, but is " + ttl);
            }
            this.permitTtl = ttl;
            return this;
        }

        /**
         * Uses this clock in place of Redis's: for services that forbid {@code TIME} in scripts, and for tests. An
         * instance whose clock is ahead then earns the difference once. Keys still expire in real time, so give a
         * {@link dev.ratelimit.ManualClock} a {@link #ttl} that outlasts the test.
         */
        public Builder clock(Clock clock) {
            this.clock = Objects.requireNonNull(clock, "clock");
            return this;
        }

        /** Sets what a request gets when Redis cannot decide it; {@link FailurePolicy#OPEN} by default. */
        public Builder onFailure(FailurePolicy policy) {
            this.onFailure = Objects.requireNonNull(policy, "policy");
            return this;
        }

        /** Sets the part of each limit that this instance grants under {@link FailurePolicy#LOCAL}; all by default. */
        public Builder insuranceShare(double share) {
            if (!(share > 0 && share <= 1)) {
                throw new IllegalArgumentException(
                        "The insurance share must be above 0 and at most 1, but is " + share);
            }
            this.insuranceShare = share;
            return this;
        }

        /** Sets the most insurance buckets to keep; 1,000,000 by default. */
        public Builder insuranceMaxKeys(long maxKeys) {
            this.insuranceMaxKeys = Arguments.maxKeys(maxKeys);
            return this;
        }

        /**
         * Connects and loads the scripts, so that the first request is decided in time. If Redis is down this still
         * returns, within seconds, and the limiter keeps trying.
         */
        public RateLimiter build() {
            LongSupplier localClock = Micros.clock(clock);
            Events events = new Events();
            Availability availability = new Availability(events);
            RedisSettings settings = new RedisSettings(
                    new KeySpace(keyPrefix),
                    timeout,
                    clock == null ? null : localClock,
                    ttlMicros,
                    Micros.of(permitTtl));
            RedisContext context = new RedisContext(
                    settings,
                    new Connector(resources, ssl, settings),
                    availability,
                    new Retries(timeout),
                    new RecentReleases(permitTtl));

            Store store = new RedisStore(topology(context), context);
            store = new RefundSteps(store);
            if (denialCacheMicros > 0) {
                store = new DenialCache(store, Micros.toDuration(denialCacheMicros), timeout, localClock);
            }
            if (leaseMicros > 0) {
                store = new LeasingStore(store, leaseMicros, localClock);
            }
            Store insurance = new MemoryStore(Source.INSURANCE, insuranceMaxKeys, localClock).sweptInBackground();
            return new Limiter(
                    new FailoverStore(store, insurance, onFailure, insuranceShare, availability),
                    events,
                    clock,
                    permitTtl);
        }

        private Topology topology(RedisContext context) {
            if (clusterSeeds != null) {
                return new ClusterTopology(clusterSeeds, context);
            }
            return uri.getSentinels().isEmpty()
                    ? new StandaloneTopology(uri, context)
                    : new SentinelTopology(uri, context);
        }
    }
}
