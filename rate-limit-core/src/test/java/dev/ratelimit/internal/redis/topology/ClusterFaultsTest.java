package dev.ratelimit.internal.redis.topology;

import static dev.ratelimit.testing.BackgroundLoad.assertLimitsAgainSoon;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.ratelimit.Bucket;
import dev.ratelimit.Limit;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.Source;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.testing.BackgroundLoad;
import dev.ratelimit.testing.Eventually;
import dev.ratelimit.testing.RedisCluster;
import dev.ratelimit.testing.RedisProcess;
import io.lettuce.core.KillArgs;
import io.lettuce.core.cluster.SlotHash;
import io.lettuce.core.internal.HostAndPort;
import io.lettuce.core.resource.ClientResources;
import io.lettuce.core.resource.DefaultEventLoopGroupProvider;
import io.lettuce.core.resource.DnsResolver;
import io.lettuce.core.resource.MappingSocketAddressResolver;
import io.netty.resolver.AddressResolver;
import io.netty.resolver.AddressResolverGroup;
import io.netty.resolver.DefaultNameResolver;
import io.netty.util.concurrent.EventExecutor;
import io.netty.util.concurrent.Promise;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.NetworkInterface;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Clusters with a part that is stale, dead or slow to find, with the default settings. */
class ClusterFaultsTest {

    private static final Limit ONE = Limit.parse("1/1h");

    @Test
    void aSeedThatIsCutOffFromItsPeersDoesNotHideAFailover(@TempDir Path directory) throws IOException {
        try (RedisCluster cluster = RedisCluster.start()) {
            RedisProcess lost = cluster.masters().get(0);
            RedisProcess replica = cluster.addReplicaOf(lost);
            // The replica's view, in a node that can reach no peer's bus.
            String view = replica.commands().clusterNodes().replaceAll("@\\d+", "@" + RedisProcess.freePort());
            Path config = Files.writeString(
                    directory.resolve("nodes.conf"),
                    view.replaceFirst("myself,slave \\w+", "myself,master -")
                            + "vars currentEpoch 9 lastVoteEpoch 0\n");
            try (RedisProcess seed =
                            RedisProcess.start("--cluster-enabled", "yes", "--cluster-config-file", config.toString());
                    RateLimiter limiter =
                            RedisRateLimiter.builder(seed.url()).cluster().build()) {
                Bucket scarce = limiter.bucket(cluster.keyOn(0, "scarce"), ONE);
                assertLimitsAgainSoon("a cut-off seed", scarce);

                lost.kill();
                Eventually.holds(
                        "the replica is elected",
                        () -> replica.commands().info("replication").contains("role:master"));

                assertLimitsAgainSoon("failover behind a cut-off seed", scarce);
                assertThat(seed.commands().clusterSlots().toString()).contains(String.valueOf(lost.port()));
            }
        }
    }

    @Test
    void aDeadMasterThatHoldsNoneOfTheKeysIsNoOutage() {
        try (RedisCluster cluster = RedisCluster.start()) {
            String prefix = "{ratelimit:" + cluster.keyOn(0, "tag") + "}:";
            try (RateLimiter limiter = RedisRateLimiter.builder(cluster.url())
                    .cluster()
                    .keyPrefix(prefix)
                    .build()) {
                cluster.masters().get(1).kill();
                Eventually.holds(
                        "the cluster has noticed",
                        () -> cluster.masters().get(0).commands().clusterNodes().contains("disconnected"));

                assertThat(limiter.health().error()).isEmpty();
                assertThat(Limiter.of(limiter).storeUp()).isTrue();
                assertLimitsAgainSoon("another master died", limiter.bucket("scarce", ONE));
            }
        }
    }

    @Test
    void aNameThatResolvesSlowlyHoldsNoOtherShardUp() {
        CompletableFuture<Void> answer = new CompletableFuture<>();
        AtomicInteger lookups = new AtomicInteger();
        DefaultEventLoopGroupProvider oneEventLoop = new DefaultEventLoopGroupProvider(1);
        try (RedisCluster cluster = RedisCluster.start()) {
            RedisProcess named = cluster.masters().get(2);
            ClientResources resources = ClientResources.builder()
                    .eventLoopGroupProvider(oneEventLoop)
                    .socketAddressResolver(MappingSocketAddressResolver.create(
                            DnsResolver.unresolved(),
                            server -> server.getPort() == named.port()
                                    ? HostAndPort.of("slow.test", named.port())
                                    : server))
                    .addressResolverGroup(blockingResolver(() -> {
                        if (lookups.incrementAndGet() > 1) {
                            answer.completeOnTimeout(null, 30, TimeUnit.SECONDS).join();
                        }
                    }))
                    .build();
            try (RateLimiter limiter = RedisRateLimiter.builder(cluster.url())
                            .cluster()
                            .clientResources(resources)
                            .build();
                    BackgroundLoad healthy =
                            new BackgroundLoad(limiter.bucket(cluster.keyOn(1, "counter"), BackgroundLoad.COUNTER))) {
                Bucket behindTheName = limiter.bucket(cluster.keyOn(2, "scarce"), ONE);
                named.commands().clientKill(KillArgs.Builder.typeNormal());
                Eventually.holds(
                        "the look-up is named",
                        () -> limiter.health().error().orElse("").contains("Looking up"));

                healthy.awaitGrants();
                assertThat(healthy.failedOpen).hasValue(0);
                assertThat(behindTheName.tryConsume().source()).isEqualTo(Source.FAIL_OPEN);
                answer.complete(null);
                assertLimitsAgainSoon("slow name", behindTheName);
            } finally {
                resources.shutdown(0, 1, TimeUnit.SECONDS).syncUninterruptibly();
                oneEventLoop.shutdown(0, 1, TimeUnit.SECONDS).syncUninterruptibly();
            }
        }
    }

    @Test
    void aRedirectionToABareIpv6AddressIsFollowed() throws IOException {
        assumeTrue(NetworkInterface.getByInetAddress(InetAddress.getAllByName("::1")[0]) != null, "no IPv6 loopback");
        try (RedisCluster cluster = RedisCluster.start("--bind", "127.0.0.1", "::1", "--cluster-announce-ip", "::1");
                RateLimiter limiter =
                        RedisRateLimiter.builder(cluster.url()).cluster().build()) {
            String key = cluster.keyOn(0, "moving");
            Bucket bucket = limiter.bucket(key, BackgroundLoad.COUNTER);
            AtomicInteger charged = new AtomicInteger();
            Runnable charge = () -> {
                assertThat(bucket.tryConsume().source()).isEqualTo(Source.REDIS);
                charged.incrementAndGet();
            };
            charge.run();

            cluster.moveSlot(
                    SlotHash.getSlot("ratelimit:" + key), cluster.masters().get(1), charge);
            charge.run();

            assertThat(cluster.masters().get(0).commands().clusterNodes()).contains(" ::1:");
            assertThat(BackgroundLoad.charged(bucket)).isEqualTo(charged.get());
        }
    }

    /** Like the JDK's resolver, which Lettuce 6.6 uses, it holds the thread that asks. */
    private static AddressResolverGroup<InetSocketAddress> blockingResolver(Runnable onSlowName) {
        return new AddressResolverGroup<>() {
            @Override
            protected AddressResolver<InetSocketAddress> newResolver(EventExecutor executor) {
                return new DefaultNameResolver(executor) {
                    @Override
                    protected void doResolve(String host, Promise<InetAddress> promise) {
                        if (host.equals("slow.test")) {
                            onSlowName.run();
                        }
                        promise.setSuccess(InetAddress.getLoopbackAddress());
                    }
                }.asAddressResolver();
            }
        };
    }
}
