package dev.ratelimit.internal.redis.topology;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Bucket;
import dev.ratelimit.Charge;
import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.Source;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.testing.BackgroundLoad;
import dev.ratelimit.testing.Eventually;
import dev.ratelimit.testing.Parallel;
import dev.ratelimit.testing.RedisProcess;
import dev.ratelimit.testing.Twemproxy;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** One plain URL that hides slots or several servers, with the default settings. */
class ShardedEndpointTest {

    @TempDir
    Path directory;

    @Test
    void aClusterModeEndpointIsExactWithNoSetting() {
        try (RedisProcess redis = RedisProcess.start("--cluster-enabled", "yes")) {
            redis.commands().clusterAddSlots(IntStream.range(0, 16_384).toArray());
            Eventually.holds("it serves", () -> redis.commands().clusterInfo().contains("cluster_state:ok"));
            try (RateLimiter limiter = RedisRateLimiter.create(redis.url())) {
                assertExact(limiter);
            }
        }
    }

    @Test
    void aProxyThatRoutesByTheFirstKeyIsFoundOutAndThenExact() throws IOException {
        try (RedisProcess first = RedisProcess.start();
                RedisProcess second = RedisProcess.start();
                Twemproxy proxy = new Twemproxy(directory, first, second);
                RateLimiter limiter = RedisRateLimiter.create(proxy.url())) {
            assertExact(limiter);

            List<String> onFirst = first.commands().keys("ratelimit:[A-Za-z]*");
            assertThat(onFirst).isNotEmpty();
            assertThat(second.commands().keys("ratelimit:[A-Za-z]*"))
                    .isNotEmpty()
                    .doesNotContainAnyElementsOf(onFirst);
        }
    }

    @Test
    void aDeadServerBehindAProxyShowsInHealthWhileTheOtherGoesOnDeciding() throws IOException {
        try (RedisProcess first = RedisProcess.start();
                RedisProcess second = RedisProcess.start();
                Twemproxy proxy = new Twemproxy(directory, first, second);
                RateLimiter limiter = RedisRateLimiter.create(proxy.url())) {
            second.kill();

            assertThat(IntStream.range(0, 50)
                            .mapToObj(i -> limiter.bucket("k" + i, BackgroundLoad.COUNTER)
                                    .tryConsume()
                                    .source())
                            .toList())
                    .contains(Source.REDIS, Source.FAIL_OPEN);
            assertThat(limiter.health().error().orElseThrow()).contains("refused");
            assertThat(Limiter.of(limiter).storeUp()).isFalse();
        }
    }

    private static void assertExact(RateLimiter limiter) {
        for (Limit.Algorithm algorithm : Limit.Algorithm.values()) {
            Limit fifty = Limit.parse("50/1y", algorithm);
            assertThat(Parallel.count(
                            8,
                            200,
                            i -> decided(limiter.bucket(algorithm + ":" + i % 10, fifty)
                                    .tryConsume())))
                    .isEqualTo(500);

            List<Bucket> roomy = IntStream.range(0, 5)
                    .mapToObj(i -> limiter.bucket(algorithm + ":roomy" + i, fifty))
                    .toList();
            // Reading also loads the script that gives tokens back. Nobody waits for those refunds, and one that has to
            // be
            // sent again with its script can be overtaken by the read at the end.
            assertThat(roomy).allMatch(bucket -> bucket.state().tokens() == 50);
            Bucket tight = limiter.bucket(algorithm + ":tight", Limit.parse("3/1y", algorithm));
            List<Charge> together = IntStream.rangeClosed(0, 5)
                    .mapToObj(i -> (i < 5 ? roomy.get(i) : tight).charge(1))
                    .toList();
            assertThat(Parallel.count(
                            4,
                            5,
                            i -> decided(
                                    i % 2 == 0
                                            ? limiter.tryConsumeAll(together)
                                            : limiter.tryConsumeAllAsync(together)
                                                    .join())))
                    .isEqualTo(3);
            assertThat(roomy).allMatch(bucket -> bucket.state().tokens() == 47);
        }
        assertThat(limiter.health().error()).isEmpty();
    }

    private static boolean decided(Decision decision) {
        assertThat(decision.parts()).allMatch(part -> part.source() == Source.REDIS);
        return decision.allowed();
    }
}
