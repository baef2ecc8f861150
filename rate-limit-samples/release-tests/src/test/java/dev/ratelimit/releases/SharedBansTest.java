package dev.ratelimit.releases;

import static java.time.Duration.ofHours;
import static java.time.Duration.ofMinutes;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Ban;
import dev.ratelimit.Bucket;
import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.testing.RedisProcess;
import java.util.UUID;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** A release that knows nothing of bans shares a Redis with the working tree, which sets them. */
class SharedBansTest {

    @ParameterizedTest
    @EnumSource
    void aReleaseHonoursABanAndLeavesItsCount(Limit.Algorithm algorithm) throws ReflectiveOperationException {
        Limit limit = Limit.parse("1/1m", algorithm);
        String url = RedisProcess.shared().url();
        ManualClock clock = new ManualClock();
        for (Version release : Version.released()) {
            try (RateLimiter released = release.limiter(url, clock);
                    RateLimiter current = RedisRateLimiter.builder(url)
                            .clock(clock)
                            .ttl(ofHours(1))
                            .timeout(ofMinutes(1))
                            .build()) {
                String key = UUID.randomUUID().toString();
                Bucket old = released.bucket(key, limit);
                Bucket banning = current.bucket(key, limit).withBan(Ban.of(ofMinutes(15), ofHours(1)));
                for (int minutes : new int[] {15, 60}) {
                    assertThat(old.tryConsume().allowed()).isTrue();
                    assertThat(banning.tryConsume().retryAfter()).isEqualTo(ofMinutes(minutes));
                    clock.advance(ofMinutes(minutes - 1));
                    Decision rejection = old.tryConsume();
                    assertThat(rejection.reason()).isEqualTo(Decision.Reason.BLOCKED);
                    assertThat(rejection.retryAfter()).isEqualTo(ofMinutes(1));
                    clock.advance(ofMinutes(1));
                }
            }
        }
    }
}
