package dev.ratelimit.spring.internal.actuate;

import dev.ratelimit.spring.internal.actuate.FrequentKeys.Count;
import java.time.Duration;
import java.time.InstantSource;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.stream.Collectors;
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

    List<Count> top(int size) {
        Periods now = now();
        return Stream.concat(now.current().counts(), now.previous().counts())
                .collect(Collectors.toMap(
                        Count::key, count -> count, (a, b) -> new Count(a.rule(), a.key(), a.count() + b.count())))
                .values()
                .stream()
                .sorted(Comparator.comparingLong(Count::count).reversed().thenComparing(Count::key))
                .limit(size)
                .toList();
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
