package dev.ratelimit.spring.crossings;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.spring.testing.TestApp;
import dev.ratelimit.testing.Limiters;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.springframework.context.annotation.Bean;

/**
 * Draws rules and the lives of requests, so that features cross in ways that nobody thought of, and holds a real server to
 * a model of the manual. {@code -Dseeds=N} runs more cases, and {@code -Dseed=N} one again.
 */
class CrossingsHttpTest {

    private static final int SEEDS = Integer.getInteger("seeds", 60);
    private static final Integer ONLY = Integer.getInteger("seed");

    /** Each case takes the place of the last document. */
    private static final String SETTINGS = """
            logging.level:
              dev.ratelimit: error
              org.apache.catalina: "off"
            rate-limit:
              shadow: %s
              shedding.enabled: true
              trusted-proxies: 127.0.0.1
              # A request that lingers goes on only at a later step, so nobody could wait for it.
              max-login-wait: 0s
              exclude-paths: /open/**
            ---
            rate-limit.policies: {p.limit: 2/1h, q.limit: 2/1h}
            """;

    static class InMemory {

        @Bean
        FailingStore store(ManualClock clock) {
            return new FailingStore(clock);
        }

        @Bean
        RateLimiter limiter(FailingStore store) {
            return store.limiter();
        }
    }

    static class OnRedis {

        @Bean
        RateLimiter limiter(ManualClock clock) {
            return Limiters.onRedis(clock).build();
        }
    }

    @Test
    void onAStoreThatSometimesFails() {
        check(InMemory.class, false, 0, SEEDS);
    }

    @Test
    void onRedis() {
        check(OnRedis.class, false, 1_000_000, SEEDS / 3);
    }

    @Test
    void withTheWholeApplicationInShadow() {
        check(InMemory.class, true, 2_000_000, SEEDS / 3);
    }

    private static void check(Class<?> store, boolean shadow, int firstSeed, int seeds) {
        try (TestApp app = TestApp.startSecured(
                SETTINGS.formatted(shadow), CrossingsApplication.class, CrossingsApplication.Handlers.class, store)) {
            int from = ONLY == null ? firstSeed : ONLY;
            int rejections = 0;
            int billedBeyondQuotas = 0;
            int shed = 0;
            for (int seed = from; seed < from + (ONLY == null ? seeds : 1); seed++) {
                Case drawn = Draws.of(seed, store == InMemory.class);
                Trial trial = new Trial(app, drawn, shadow);
                Optional<AssertionError> failure = failureOf(trial);
                if (failure.isPresent()) {
                    throw shortened(app, shadow, seed, drawn, failure.get());
                }
                rejections += trial.rejections;
                billedBeyondQuotas += trial.billedBeyondQuotas;
                shed += trial.shed;
            }
            if (!shadow && ONLY == null) {
                assertThat(rejections).as("the cases reach their limits").isGreaterThan(seeds);
                assertThat(shed).as("and are shed").isGreaterThan(seeds / 2);
                assertThat(billedBeyondQuotas).as("and go beyond their quotas").isPositive();
            }
        }
    }

    /** Takes steps and rules away for as long as the case still fails. */
    private static AssertionError shortened(TestApp app, boolean shadow, int seed, Case failing, AssertionError error) {
        for (Case smaller : failing.smaller().toList()) {
            Optional<AssertionError> failure = failureOf(new Trial(app, smaller, shadow));
            if (failure.isPresent()) {
                return shortened(app, shadow, seed, smaller, failure.get());
            }
        }
        return new AssertionError("Run this again with -Dseed=" + seed + "\n" + failing + error.getMessage(), error);
    }

    private static Optional<AssertionError> failureOf(Trial trial) {
        try {
            trial.run();
            return Optional.empty();
        } catch (AssertionError failure) {
            return Optional.of(failure);
        }
    }
}
