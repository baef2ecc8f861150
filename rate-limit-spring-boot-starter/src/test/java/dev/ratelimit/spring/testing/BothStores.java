package dev.ratelimit.spring.testing;

import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.testing.Limiters;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.time.ZoneOffset;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.function.BiFunction;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.Named;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.springframework.context.annotation.Bean;

/** Tests of one application that is started twice: with its buckets in memory, and on a real Redis. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
public abstract class BothStores {

    /** Runs a test on each. */
    @Retention(RetentionPolicy.RUNTIME)
    @ParameterizedTest(autoCloseArguments = false)
    @MethodSource("apps")
    public @interface OnEach {}

    static class OnRedis {
        @Bean
        RateLimiter limiter(ManualClock clock) {
            return Limiters.onRedis(clock).build();
        }
    }

    private final TestApp inMemory;
    private final TestApp onRedis;

    /** Takes {@code TestApp::start} or {@code TestApp::startSecured}. */
    protected BothStores(BiFunction<String, Class<?>[], TestApp> start, String yaml, Class<?>... beans) {
        inMemory = start.apply(yaml, beans);
        onRedis = start.apply(
                yaml, Stream.concat(Stream.of(beans), Stream.of(OnRedis.class)).toArray(Class<?>[]::new));
    }

    /** Returns both, each at the start of a year by which every bucket is full and every ban forgotten. */
    protected Stream<Named<TestApp>> apps() {
        for (TestApp app : List.of(inMemory, onRedis)) {
            ManualClock clock = app.bean(ManualClock.class);
            clock.set(clock.instant()
                    .atZone(ZoneOffset.UTC)
                    .truncatedTo(ChronoUnit.DAYS)
                    .withDayOfYear(1)
                    .plusYears(2)
                    .toInstant());
        }
        return Stream.of(Named.of("in memory", inMemory), Named.of("on Redis", onRedis));
    }

    @AfterAll
    protected void stop() {
        inMemory.close();
        onRedis.close();
    }
}
