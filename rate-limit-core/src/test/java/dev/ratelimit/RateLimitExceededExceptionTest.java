package dev.ratelimit;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.memory.MemoryRateLimiter;
import java.time.Duration;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RateLimitExceededExceptionTest {

    @ParameterizedTest
    @CsvSource({"0, 60", "1, 60", "1000, 59", "59999, 1"})
    void itsWaitInSecondsIsNeverTooShort(long passedMillis, long seconds) {
        ManualClock clock = new ManualClock();
        try (RateLimiter limiter = MemoryRateLimiter.builder().clock(clock).build()) {
            Bucket bucket = limiter.bucket("key", Limit.parse("1/1m"));
            bucket.tryConsume().orThrow();
            clock.advance(Duration.ofMillis(passedMillis));

            assertThat(new RateLimitExceededException(bucket.tryConsume()).retryAfterSeconds())
                    .isEqualTo(seconds);
        }
    }
}
