package dev.ratelimit.internal.redis.protocol;

import static java.time.Duration.ofHours;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ratelimit.Bucket;
import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.Source;
import dev.ratelimit.StoreException;
import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.testing.RedisProcess;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** An ACL that lacks a command fails the buckets that need it, and no others. */
class MissingCommandTest {

    private static final Limit WINDOW = Limit.slidingWindow(5, ofHours(1));
    private static final Limit TOKENS = Limit.parse("5/1h");

    private final RedisProcess redis = RedisProcess.start();
    private final ManualClock clock = new ManualClock();
    private final RateLimiter limiter = RedisRateLimiter.builder(redis.url())
            .clock(clock)
            .timeout(ofSeconds(30))
            .build();
    private final Bucket window = limiter.bucket("window", WINDOW);
    private final Bucket tokens = limiter.bucket("tokens", TOKENS);

    @AfterEach
    void close() {
        limiter.close();
        redis.close();
    }

    @ParameterizedTest
    @ValueSource(strings = {"ZADD", "ZREM", "ZREMRANGEBYLEX", "ZRANGE", "EXPIRE"})
    void onlyWindowsFail(String command) {
        window.tryConsume(2).orThrow();
        redis.run("ACL", "SETUSER", "default", "-" + command);

        for (int i = 0; i < 20; i++) {
            assertThat(window.tryConsume().source()).isEqualTo(Source.FAIL_OPEN);
            assertThat(limiter.tryConsumeAll(List.of(window.charge(1), tokens.charge(1)))
                            .allowed())
                    .isEqualTo(i < 5);
        }
        assertThatThrownBy(() -> window.penalize(1))
                .isInstanceOf(StoreException.class)
                .hasMessageContaining("ACL lacks " + command + ",");
        tokens.reset();
        assertThat(tokens.tryConsume().remaining()).isEqualTo(4);

        redis.run("ACL", "SETUSER", "default", "+" + command);
        assertThat(window.tryConsume(3).allowed()).isTrue();
        assertThat(window.tryConsume().reason()).isEqualTo(Decision.Reason.EXHAUSTED);
    }

    @ParameterizedTest
    @ValueSource(strings = {"ZADD", "ZREM", "ZREMRANGEBYLEX", "ZRANGE", "ZRANGEBYLEX", "ZCARD", "EXPIRE"})
    void aRefusedRefundLeavesTheLogWhole(String command) {
        window.tryConsume().orThrow();
        clock.advance(ofSeconds(1));
        Decision middle = window.tryConsume(2);
        clock.advance(ofSeconds(1));
        window.tryConsume().orThrow();
        String before = window.snapshot();
        redis.run("ACL", "SETUSER", "default", "-" + command);

        assertThat(middle.settle(1)).isFalse();

        redis.run("ACL", "SETUSER", "default", "+" + command);
        assertThat(window.snapshot()).isEqualTo(before);
    }

    @Test
    void aStringIsNotDeletedForALogThatCannotBeWritten() {
        window.override(Limit.slidingWindow(2, ofHours(1)));
        String before = window.snapshot();
        redis.run("ACL", "SETUSER", "default", "-zadd");

        assertThat(window.tryConsume().source()).isEqualTo(Source.FAIL_OPEN);

        assertThat(window.snapshot()).isEqualTo(before);
    }

    @Test
    void otherErrorsKeepTheirText() {
        redis.commands().configSet("maxmemory", "1");

        assertThatThrownBy(() -> window.penalize(1))
                .isInstanceOf(StoreException.class)
                .hasMessageContaining("OOM command not allowed");
        assertThat(redis.commands().exists("ratelimit:window")).isZero();
    }
}
