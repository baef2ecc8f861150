package dev.ratelimit.internal.redis.connection;

import static dev.ratelimit.testing.BackgroundLoad.assertLimitsAgainSoon;
import static java.time.Duration.ofHours;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.ratelimit.Bucket;
import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.Source;
import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.testing.CapturedLog;
import dev.ratelimit.testing.Eventually;
import dev.ratelimit.testing.RedisProcess;
import dev.ratelimit.testing.TcpProxy;
import dev.ratelimit.testing.TestCertificate;
import io.lettuce.core.RedisURI;
import io.lettuce.core.SslOptions;
import io.lettuce.core.internal.HostAndPort;
import io.lettuce.core.resource.ClientResources;
import io.lettuce.core.resource.MappingSocketAddressResolver;
import java.io.IOException;
import java.net.InetAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.time.Clock;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Credentials, permissions, TLS and databases. */
class AccessTest {

    private static final Limit ONE = Limit.parse("1/1h");
    private static final Duration PATIENT = Duration.ofSeconds(30);

    @Test
    void theDocumentedAclIsEnoughInAnyDatabase() throws IOException {
        try (RedisProcess redis = RedisProcess.start("--requirepass", "admin")) {
            redis.run("ACL", documentedAcl());
            try (RateLimiter limiter = patient("redis://limiter:PASSWORD@127.0.0.1:" + redis.port() + "/3")
                    .build()) {
                for (Limit.Algorithm algorithm : Limit.Algorithm.values()) {
                    useEveryCommand(limiter.bucket(algorithm.name(), Limit.parse("5/1h", algorithm)), redis);
                }
                assertThat(limiter.health().error()).isEmpty();
            }
            assertThat(redis.commands().aclLog())
                    .allMatch(denied -> denied.get("object").toString().startsWith("client"));
            assertThat(redis.commands().info("keyspace")).contains("db3:keys=2").doesNotContain("db0");
        }
    }

    @Test
    void theClientClockNeedsNoTimeCommand() throws IOException {
        try (RedisProcess redis = RedisProcess.start()) {
            redis.run("ACL", documentedAcl("-time"));
            String url = "redis://limiter:PASSWORD@127.0.0.1:" + redis.port();
            try (RateLimiter serverClock = patient(url).build();
                    RateLimiter clientClock =
                            patient(url).clock(Clock.systemUTC()).build()) {
                assertThat(serverClock.health().error().orElseThrow()).contains("ACL", "redis.clock");
                assertLimitsAgainSoon("client clock", clientClock.bucket("k", ONE));
            }
        }
    }

    @Test
    void aWrongPasswordIsNamedButNeverShown() {
        try (RedisProcess redis = RedisProcess.start("--requirepass", "other");
                CapturedLog log = new CapturedLog();
                RateLimiter limiter = RedisRateLimiter.create("redis://:hunter2@127.0.0.1:" + redis.port());
                RateLimiter anonymous = RedisRateLimiter.create(redis.url())) {
            assertThat(limiter.bucket("k", ONE).tryConsume().source()).isEqualTo(Source.FAIL_OPEN);
            assertThat(limiter.health().error().orElseThrow())
                    .contains("WRONGPASS", "check the Redis user name and password");
            assertThat(anonymous.health().error().orElseThrow()).contains("needs a password");
            Eventually.holds("it is logged", () -> log.lines.toString().contains("WRONGPASS"));

            redis.commands().configSet("requirepass", "hunter2");
            assertLimitsAgainSoon("wrong password", limiter.bucket("k", ONE));
            assertThat(log.lines.toString()).doesNotContain("hunter2");
        }
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "redis://:hunter2 x@127.0.0.1",
                "redis://:hunter2#x@127.0.0.1",
                "redis://u:hunter2/x@127.0.0.1",
                "redis://u:hunter2?x@127.0.0.1",
                "http://:hunter2@127.0.0.1",
                "hunter2@127.0.0.1:6379",
                "redis://:hunter2@127.0.0.1/one",
                "redis-sentinel://hunter2@127.0.0.1:26379",
                "redis://:hunter2@127.0.0.1:port",
                "redis://:hunter2@"
            })
    void aBadUrlIsRefusedWithoutBeingRepeated(String url) {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> RedisRateLimiter.builder(url))
                .withMessageStartingWith("The Redis URL is not valid")
                .withMessageNotContaining("hunter2")
                .withNoCause();
    }

    @Test
    void aHostMayHaveAnUnderscore() {
        ClientResources compose = ClientResources.builder()
                .socketAddressResolver(MappingSocketAddressResolver.create(
                        host -> new InetAddress[] {InetAddress.getLoopbackAddress()},
                        server -> server.getHostText().equals("redis_cache") ? server : HostAndPort.of("localhost", 1)))
                .build();
        try (RedisProcess redis = RedisProcess.start("--requirepass", "p@ss");
                RateLimiter limiter = RedisRateLimiter.builder("redis://:p%40ss@redis_cache:" + redis.port() + "/2")
                        .clientResources(compose)
                        .build()) {
            assertLimitsAgainSoon("underscore", limiter.bucket("k", ONE));
            assertThat(redis.commands().info("keyspace")).contains("db2:keys=1");
        } finally {
            compose.shutdown(0, 1, TimeUnit.SECONDS).syncUninterruptibly();
        }
    }

    @Test
    void tlsVerifiesTheServer(@TempDir Path directory) throws IOException, GeneralSecurityException {
        TestCertificate certificate = TestCertificate.create(directory);
        SslOptions trusting = SslOptions.builder()
                .truststore(certificate.keyStore().toFile(), TestCertificate.PASSWORD)
                .build();
        try (RedisProcess redis = RedisProcess.start();
                TcpProxy proxy = TcpProxy.tls(redis.port(), certificate.serverContext());
                RateLimiter trusted = patient("rediss://127.0.0.1:" + proxy.port())
                        .sslOptions(trusting)
                        .build();
                RateLimiter untrusted =
                        patient("rediss://127.0.0.1:" + proxy.port()).build()) {
            assertLimitsAgainSoon("TLS", trusted.bucket("k", ONE));
            assertThat(untrusted.health().error().orElseThrow()).contains("certif");
        }
    }

    @Test
    void theCallersResourcesAreLeftRunning() {
        ClientResources resources = ClientResources.create();
        try {
            for (int i = 0; i < 2; i++) {
                try (RateLimiter limiter = RedisRateLimiter.builder(
                                RedisURI.create(RedisProcess.shared().url()))
                        .clientResources(resources)
                        .timeout(PATIENT)
                        .build()) {
                    assertThat(limiter.health().error()).isEmpty();
                }
            }
            assertThat(resources.eventExecutorGroup().isShuttingDown()).isFalse();
        } finally {
            resources.shutdown().syncUninterruptibly();
        }
    }

    private static void useEveryCommand(Bucket bucket, RedisProcess redis) {
        bucket.override(bucket.limit());
        Decision first = bucket.tryConsume();
        bucket.tryConsume(2).orThrow();
        bucket.tryConsume(2).orThrow();
        assertThat(bucket.tryConsume(4).reason()).isEqualTo(Decision.Reason.EXHAUSTED);
        redis.commands().scriptFlush();
        assertThat(first.settle(0)).isTrue();
        bucket.block(ofHours(1));
        bucket.restore(bucket.snapshot());
        bucket.delete();
        assertThat(bucket.tryConsume().source()).isEqualTo(Source.REDIS);
    }

    private static String[] documentedAcl(String... more) throws IOException {
        String docs = Files.readString(Path.of("../docs/reference/redis.md"));
        int start = docs.indexOf("ACL SETUSER") + "ACL ".length();
        List<String> words = new ArrayList<>(List.of(
                docs.substring(start, docs.indexOf("```", start)).strip().split("\\s+")));
        return Stream.concat(words.stream(), Stream.of(more)).toArray(String[]::new);
    }

    private static RedisRateLimiter.Builder patient(String url) {
        return RedisRateLimiter.builder(url).timeout(PATIENT);
    }
}
