package dev.ratelimit.spring.internal.counts;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.ManualClock;
import dev.ratelimit.spring.internal.counts.Tally.TopKey;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class RejectedKeysTest {

    @ParameterizedTest
    @ValueSource(longs = {1, 2, 3})
    void findsKeysThatTurnUpInTheMiddleOfAFloodOfDistinctOnes(long seed) {
        Random random = new Random(seed);
        FrequentKeys keys = new FrequentKeys(seed);
        Map<String, Long> truth = new HashMap<>();

        for (int i = 0; i < 1_000_000; i++) {
            String key = "once-" + i;
            if (i > 500_000 && random.nextInt(10) == 0) {
                key = "heavy-" + random.nextInt(10);
                truth.merge(key, 1L, Long::sum);
            }
            keys.add("api", key);
        }

        assertThat(keys.counts()).hasSize(FrequentKeys.CAPACITY);
        assertThat(keys.counts()
                        .sorted(Comparator.comparingLong(TopKey::count).reversed())
                        .limit(10))
                .allSatisfy(top ->
                        assertThat(top.count()).isBetween(truth.get(top.key()) * 99 / 100, truth.get(top.key())));
    }

    @Test
    void keysWithOneHashCodeDoNotShareASet() {
        FrequentKeys keys = new FrequentKeys(1);

        for (int bits = 0; bits < 64; bits++) {
            keys.add("api", Integer.toBinaryString(64 + bits).replace("0", "Aa").replace("1", "BB"));
        }

        assertThat(keys.counts()).hasSize(64);
    }

    @Test
    void countsAFloodFromManyThreadsExactly() throws InterruptedException {
        RejectedKeys keys = new RejectedKeys(new ManualClock());
        List<Thread> threads = IntStream.range(0, 64)
                .mapToObj(n -> new Thread(() -> IntStream.range(0, 10_000).forEach(i -> keys.add("api", "flood"))))
                .toList();

        threads.forEach(Thread::start);
        for (Thread thread : threads) {
            thread.join();
        }

        assertThat(keys.top(5)).containsExactly(new TopKey("api", "flood", 640_000));
    }

    @Test
    void remembersThisPeriodAndTheLast() {
        ManualClock clock = new ManualClock();
        RejectedKeys keys = new RejectedKeys(clock);
        keys.add("api", "old");
        keys.add("api", "both");

        clock.advance(RejectedKeys.PERIOD);
        keys.add("api", "both");
        assertThat(keys.top(5)).containsExactly(new TopKey("api", "both", 2), new TopKey("api", "old", 1));
        assertThat(keys.top(1)).containsExactly(new TopKey("api", "both", 2));

        clock.advance(RejectedKeys.PERIOD);
        assertThat(keys.top(5)).containsExactly(new TopKey("api", "both", 1));

        keys.add("api", "before a quiet spell");
        clock.advance(RejectedKeys.PERIOD.multipliedBy(2));
        assertThat(keys.top(5)).isEmpty();
    }
}
