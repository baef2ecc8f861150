package dev.ratelimit.internal.memory;

import static java.time.Duration.ofDays;
import static java.time.Duration.ofHours;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatExceptionOfType;

import dev.ratelimit.Bucket;
import dev.ratelimit.Limit;
import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.Source;
import dev.ratelimit.StoreException;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.event.Events;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.testing.Parallel;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class MemoryBoundsTest {

    private static final Limit HOURLY = Limit.parse("5/1h");

    private final ManualClock clock = new ManualClock();
    private MemoryStore store;
    private RateLimiter limiter;

    @ParameterizedTest
    @CsvSource({"100, 20000, 1/1h", "10000, 1000000, 1/1h", "10000, 100000, 5/1h"})
    void aFloodOfClientsStaysUnderTheCapAndFreesNoActiveOne(int maxKeys, int clients, String rate) {
        open(maxKeys);
        Limit limit = Limit.parse(rate);
        Bucket exhausted = limiter.bucket("exhausted", limit);
        exhausted.tryConsume(limit.capacity());

        for (int client = 0; client < clients; client++) {
            limiter.bucket("client" + client, limit).tryConsume();
            if (client % (maxKeys / 5) == 0) {
                clock.advance(ofMillis(1));
                assertThat(exhausted.tryConsume().allowed()).isFalse();
                assertThat(store.size()).isLessThanOrEqualTo(maxKeys);
            }
        }
        assertThat(store.size()).isEqualTo(maxKeys);
    }

    @Test
    void aParallelFloodFreesNeitherASilentExhaustedClientNorWhatUsersStored() {
        open(5000);
        limiter.bucket("exhausted", HOURLY).tryConsume(5);
        limiter.bucket("blocked", HOURLY).block(ofDays(1));
        limiter.bucket("overridden", HOURLY).override(Limit.parse("9/1h"));

        assertThat(Parallel.count(
                        8,
                        10_000,
                        i -> limiter.bucket("c" + i, HOURLY).tryConsume().allowed()))
                .isEqualTo(80_000);

        assertThat(store.size()).isLessThanOrEqualTo(5002);
        assertThat(limiter.bucket("exhausted", HOURLY).peek().allowed()).isFalse();
        assertThat(limiter.bucket("blocked", HOURLY).peek().allowed()).isFalse();
        assertThat(limiter.bucket("overridden", HOURLY).state().tokens()).isEqualTo(9);
    }

    @Test
    void aSweepDropsOnlyWhatHoldsNothing() {
        open(100);
        limiter.bucket("refilled", HOURLY).tryConsume();
        limiter.bucket("refilling", HOURLY).tryConsume(5);
        limiter.bucket("blocked", HOURLY).block(ofHours(1));

        clock.advance(ofMinutes(59));
        store.sweep();
        assertThat(store.size()).isEqualTo(2);
        clock.advance(ofMinutes(61));
        store.sweep();
        assertThat(store.size()).isZero();
    }

    @Test
    void pastTheCapNewBlocksAreRefusedUntilOneEnds() {
        open(2);
        limiter.bucket("a", HOURLY).block(ofMinutes(1));
        limiter.bucket("b", HOURLY).override(HOURLY);

        assertThatExceptionOfType(StoreException.class)
                .isThrownBy(() -> limiter.bucket("c", HOURLY).block(ofMinutes(1)))
                .withMessageContaining("max-keys");
        assertThat(limiter.bucket("c", HOURLY).tryConsume().allowed()).isTrue();
        assertThat(limiter.bucket("b", HOURLY).block(ofMinutes(1)).changed()).isTrue();
        clock.advance(ofMinutes(1));
        assertThat(limiter.bucket("c", HOURLY).block(ofMinutes(1)).changed()).isTrue();
    }

    private void open(int maxKeys) {
        store = new MemoryStore(Source.MEMORY, maxKeys, Micros.clock(clock));
        limiter = new Limiter(store, new Events(), clock);
    }
}
