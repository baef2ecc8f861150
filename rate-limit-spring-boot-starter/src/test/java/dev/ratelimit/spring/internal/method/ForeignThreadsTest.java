package dev.ratelimit.spring.internal.method;

import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatExceptionOfType;

import dev.ratelimit.RateLimitExceededException;
import dev.ratelimit.Source;
import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.testing.TestApp;
import dev.ratelimit.testing.RedisCluster;
import dev.ratelimit.testing.RedisProcess;
import io.lettuce.core.cluster.SlotHash;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;

/** A limited method's future completes on a thread that others need, while Redis keeps its release waiting. */
class ForeignThreadsTest {

    static class Calls {

        @RateLimited(name = "call", concurrency = 1, key = "all")
        public CompletableFuture<String> call(CompletableFuture<String> answer) {
            return answer;
        }

        @RateLimited(name = "tried", value = "1/1h", count = "failures", key = "all")
        public CompletableFuture<String> tried(CompletableFuture<String> answer) {
            return answer;
        }
    }

    @Test
    void theJvmsTimerGoesOnWhileAClusterSlotIsUnreachable() {
        try (RedisCluster cluster = RedisCluster.start();
                TestApp app = start(cluster.url(), "cluster: true")) {
            Calls calls = app.bean(Calls.class);
            CompletableFuture<String> answer = new CompletableFuture<>();
            CompletableFuture<String> result = calls.call(answer);
            String key = "ratelimit:handler:call@permits:all";
            RedisProcess owner = cluster.ownerOf(key);
            RedisProcess other = cluster.masters().get((cluster.masters().indexOf(owner) + 1) % 3);
            // The slot is leaving for a node that does not expect it, so the two send each call back and forth.
            assertThat(owner.commands().del(key)).isEqualTo(1);
            owner.commands()
                    .clusterSetSlotMigrating(
                            SlotHash.getSlot(key), other.commands().clusterMyId());

            var unused = answer.completeOnTimeout("late", 1, TimeUnit.MILLISECONDS);

            assertThat(result).succeedsWithin(ofSeconds(20)).isEqualTo("late");
            owner.commands().clusterSetSlotStable(SlotHash.getSlot(key));
            assertCapped(calls);
        }
    }

    @Test
    void whoeverCompletesTheFutureDoesNotWaitForRedis() {
        try (RedisProcess redis = RedisProcess.start();
                TestApp app = start(redis.url(), "timeout: 1m")) {
            Calls calls = app.bean(Calls.class);
            CompletableFuture<String> answer = new CompletableFuture<>();
            CompletableFuture<?> results = CompletableFuture.allOf(calls.call(answer), calls.tried(answer));
            redis.freeze();

            answer.complete("done");

            assertThat(results).as("the permit and the token are not back yet").isNotDone();
            redis.thaw();
            assertThat(results).succeedsWithin(ofSeconds(20));
            assertThat(calls.tried(answer)).isCompletedWithValue("done");
            assertCapped(calls);
        }
    }

    private static void assertCapped(Calls calls) {
        CompletableFuture<String> open = new CompletableFuture<>();
        CompletableFuture<String> first = calls.call(open);
        assertThatExceptionOfType(RateLimitExceededException.class)
                .isThrownBy(() -> calls.call(open).cancel(false))
                .satisfies(
                        rejection -> assertThat(rejection.decision().source()).isEqualTo(Source.REDIS));
        open.complete("done");
        assertThat(first).succeedsWithin(ofSeconds(20));
    }

    private static TestApp start(String url, String setting) {
        return TestApp.start(
                "spring.main.web-application-type: none\nrate-limit.redis: {url: '%s', %s}".formatted(url, setting),
                Calls.class);
    }
}
