package dev.ratelimit.internal.memory;

import static java.time.Duration.ofDays;
import static java.time.Duration.ofHours;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatExceptionOfType;

import dev.ratelimit.Ban;
import dev.ratelimit.Bucket;
import dev.ratelimit.Limit;
import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.Source;
import dev.ratelimit.StoreException;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.event.Events;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.testing.CapturedLog;
import dev.ratelimit.testing.Parallel;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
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

    /** The strangers' own limit may outlast a ban, or be spent by one request. */
    @ParameterizedTest
    @CsvSource({"1000000, 2000000, 1000/month", "20000, 200000, 5/month", "20000, 200000, 1/1h"})
    void strangersWhoAskOnceDisplaceEachOtherAndTheLogSaysSo(int maxKeys, int strangers, String theirLimit) {
        open(maxKeys);
        Limit monthly = Limit.quota("1000/month");
        List<Bucket> refused = new ArrayList<>();
        for (int i = 0; i < 1_000; i++) {
            Bucket quota = limiter.bucket("customer" + i, monthly);
            quota.tryConsume(1_000);
            Bucket banned = limiter.bucket("abuser" + i, HOURLY).withBan(Ban.of(ofDays(1)));
            banned.tryConsume(5);
            banned.tryConsume();
            refused.addAll(List.of(quota, banned));
        }
        clock.advance(ofHours(2));

        try (CapturedLog log = new CapturedLog()) {
            Limit limit = theirLimit.endsWith("month") ? Limit.quota(theirLimit) : Limit.parse(theirLimit);
            for (int i = 0; i < strangers; i++) {
                limiter.bucket("stranger" + i, limit).tryConsume();
            }
            assertThat(log.lines).singleElement().asString().contains("forgotten", "max-keys");
        }

        assertThat(store.size()).isEqualTo(maxKeys);
        assertThat(refused.stream().filter(bucket -> bucket.peek().allowed()).count())
                .isZero();
    }

    @Test
    void aStoreFullOfValuableBucketsStillLimitsANewcomer() {
        open(5_000);
        Limit monthly = Limit.quota("1/month");
        Bucket guesser = limiter.bucket("guesser", Limit.parse("5/1m"));
        int guesses = 0;
        for (int i = 0; i < 30_000; i++) {
            limiter.bucket("customer" + i, monthly).tryConsume();
            guesses += i > 10_000 && i % 500 == 0 && guesser.tryConsume().allowed() ? 1 : 0;
        }
        assertThat(guesses).isEqualTo(5);
    }

    @Test
    void keysThatAreMadeToCollideDoNotEmptyTheOtherSegments() {
        open(8_192);
        List<Bucket> spent = IntStream.range(0, 500)
                .mapToObj(i -> limiter.bucket("customer" + i, Limit.quota("1/month")))
                .toList();
        spent.forEach(Bucket::tryConsume);

        for (int i = 1 << 15; i < 1 << 16; i++) {
            // "Aa" and "BB" have one hash code, and so has every text of as many of them.
            limiter.bucket(Integer.toBinaryString(i).replace("0", "Aa").replace("1", "BB"), HOURLY)
                    .tryConsume();
        }

        assertThat(spent).noneMatch(bucket -> bucket.peek().allowed());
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
