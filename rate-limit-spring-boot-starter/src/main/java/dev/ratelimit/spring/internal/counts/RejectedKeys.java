package dev.ratelimit.spring.internal.counts;

import dev.ratelimit.spring.internal.counts.Tally.TopKey;
import java.time.Duration;
import java.time.InstantSource;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.stream.Stream;

/** The keys rejected most in this period and the one before, so that yesterday's attack does not hide today's. */
final class RejectedKeys {

    static final Duration PERIOD = Duration.ofMinutes(15);

    private static final long PERIOD_MILLIS = PERIOD.toMillis();

    private record Periods(long number, FrequentKeys current, FrequentKeys previous) {}

    private final InstantSource clock;
    private volatile Periods periods;

    RejectedKeys(InstantSource clock) {
        this.clock = clock;
        this.periods = new Periods(clock.millis() / PERIOD_MILLIS, empty(), empty());
    }

    void add(String rule, String key) {
        now().current().add(rule, key);
    }

    List<TopKey> top(int size) {
        Periods now = now();
        return Tally.top(Stream.concat(now.current().counts(), now.previous().counts()), size);
    }

    private Periods now() {
        long number = clock.millis() / PERIOD_MILLIS;
        Periods known = periods;
        return number > known.number() ? advanceTo(number) : known;
    }

    private synchronized Periods advanceTo(long number) {
        Periods known = periods;
        if (number > known.number()) {
            periods = new Periods(number, empty(), number == known.number() + 1 ? known.current() : empty());
        }
        return periods;
    }

    private static FrequentKeys empty() {
        return new FrequentKeys(ThreadLocalRandom.current().nextLong());
    }
}
