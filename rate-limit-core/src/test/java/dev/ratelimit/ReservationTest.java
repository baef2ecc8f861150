package dev.ratelimit;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.internal.limiter.BucketDecision;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.testing.Limiters;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Callers that reserve their turn, in memory and on Redis. */
class ReservationTest {

    private final ManualClock clock = new ManualClock();

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void turnsComeInOrderAndOneThatIsTooLateIsRejectedAtOnce(boolean onRedis) {
        try (RateLimiter limiter = limiter(onRedis)) {
            Bucket bucket = Limiter.of(limiter).bucket("k", Limit.parse("2/1s")).reservingUpTo(ofMillis(1200));

            assertThat(Stream.generate(() -> waitForTurn(bucket.tryConsume().orThrow()))
                            .limit(4))
                    .containsExactly(Duration.ZERO, Duration.ZERO, ofMillis(500), ofSeconds(1));
            clock.advance(ofMillis(299));
            assertThat(bucket.tryConsume().reason()).isEqualTo(Decision.Reason.EXHAUSTED);
            clock.advance(ofMillis(1));
            assertThat(waitForTurn(bucket.tryConsume().orThrow())).isEqualTo(ofMillis(1200));
            assertThat(limiter.bucket("k", bucket.limit()).tryConsume().retryAfter())
                    .isEqualTo(ofMillis(1700));
        }
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void waitingPassesNoBlockNoCapacityAndNoOtherLimit(boolean onRedis) {
        try (RateLimiter limiter = limiter(onRedis)) {
            Bucket bucket = Limiter.of(limiter).bucket("k", Limit.parse("2/1s")).reservingUpTo(ofSeconds(10));
            Bucket quota = limiter.bucket("q", Limit.quota("1/day"));
            List<Charge> both = List.of(bucket.charge(2), quota.charge(1));
            assertThat(bucket.tryConsume(3).reason()).isEqualTo(Decision.Reason.NEVER_FITS);
            bucket.tryConsume(2).orThrow();

            assertThat(waitForTurn(limiter.tryConsumeAll(both).orThrow().parts().get(0)))
                    .isEqualTo(ofSeconds(1));
            Decision rejected = limiter.tryConsumeAll(both);
            assertThat(rejected.parts()).map(Decision::allowed).containsExactly(true, false);
            assertThat(bucket.state().tokens()).isEqualTo(-2);

            bucket.block(ofSeconds(1));
            assertThat(bucket.tryConsume().reason()).isEqualTo(Decision.Reason.BLOCKED);
        }
    }

    private RateLimiter limiter(boolean onRedis) {
        return onRedis ? Limiters.onRedis(clock).build() : Limiters.inMemory(clock);
    }

    private static Duration waitForTurn(Decision part) {
        return ((BucketDecision) part).waitForTurn();
    }
}
