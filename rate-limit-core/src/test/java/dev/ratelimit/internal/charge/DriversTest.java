package dev.ratelimit.internal.charge;

import static dev.ratelimit.testing.Rules.get;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Decision;
import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimitEvent;
import dev.ratelimit.internal.charge.Facts.Milestone;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.match.Matches;
import dev.ratelimit.internal.match.RuleSet;
import dev.ratelimit.internal.template.Stage;
import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.testing.RedisProcess;
import dev.ratelimit.testing.Rules;
import java.time.Duration;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.BiConsumer;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** The asynchronous driver decides, reports and fails as the blocking one does, and never waits. */
class DriversTest {

    private static final RuleSet RULES = Rules.of("""
            rules:
              - {name: address, group: a, bucket-key: "{ip}", limit: 24/1h, quota: 90/day, on-failure: local}
              - {name: login, group: b, bucket-key: "{ip}", limit: 4/1h, count: failures, ban: 10m}
              - {name: trial, limit: 1/1h, shadow: true}
              - {name: plan, limit: 3/1h, algorithm: sliding-window, concurrency: 1, count: successes}
            """);

    private final RedisProcess redis = RedisProcess.start();
    private final List<String> heard = new CopyOnWriteArrayList<>();

    /** A request's corrections are sent together, and their answers come in any order. */
    private final List<String> settled = new CopyOnWriteArrayList<>();

    private final List<String> listenersThreads = new CopyOnWriteArrayList<>();

    private final ChargeObserver observer = new ChargeObserver() {
        @Override
        public void onOutcome(Match match, RuleResult outcome, Decision decision) {
            heard.add(match.rule().name() + " " + outcome + " " + decision);
        }

        @Override
        public void onBan(Match match, Decision decision) {
            heard.add("ban");
        }

        @Override
        public void onStoreCall(long nanos) {
            heard.add("call");
        }

        @Override
        public void onStoreFailure() {
            heard.add("undecided");
        }
    };

    @AfterEach
    void close() {
        redis.close();
    }

    private Limiter limiter(ManualClock clock) {
        Limiter limiter = Limiter.of(RedisRateLimiter.builder(redis.url())
                .clock(clock)
                .ttl(Duration.ofHours(1))
                .timeout(Duration.ofSeconds(30))
                .build());
        limiter.addListener(event -> {
            if (event.key().isPresent()) {
                (event.kind() == RateLimitEvent.Kind.SETTLED ? settled : heard)
                        .add(event.kind() + " " + event.key().orElseThrow());
                listenersThreads.add(Thread.currentThread().getName());
            }
        });
        return limiter;
    }

    @Test
    void bothGiveTheSameAnswersEventsAndReports() {
        List<String> blocking = run(RequestCharges::update);
        List<String> asynchronous =
                run((charges, facts) -> charges.updateAsync(facts).join());

        assertThat(asynchronous).isEqualTo(blocking);
        assertThat(String.join("\n", blocking))
                .contains("ban", "undecided", "plan REJECTED", "SHADOW_REJECTED", "INSURANCE")
                .contains(RateLimitEvent.Kind.STORE_ERROR + " rule:login");
        assertThat(listenersThreads).noneMatch(name -> name.startsWith("lettuce") || name.contains("EventLoop"));
    }

    private List<String> run(BiConsumer<RequestCharges, Facts> driver) {
        heard.clear();
        redis.commands().flushall();
        Random random = new Random(22);
        ManualClock clock = new ManualClock();
        try (Limiter limiter = limiter(clock)) {
            for (int i = 0; i < 150; i++) {
                // A key that holds something else fails by itself, and at a moment of the test's choosing.
                String spoilt = "ratelimit:rule:" + (random.nextBoolean() ? "login" : "address") + ":192.0.2.7";
                int spoiltBefore = random.nextInt(20);
                RequestCharges charges = new RequestCharges(Charging.consuming(limiter), observer);
                spoilIf(spoiltBefore == 0, spoilt);
                Matches now = RULES.start(get("/").with("user", "u" + random.nextInt(3)), Stage.ANONYMOUS);
                for (; now != null; now = now.next()) {
                    driver.accept(charges, charges.facts().matching(now.all()));
                }
                spoilIf(spoiltBefore == 1, spoilt);
                int status = charges.rejected() ? 429 : random.nextInt(3) == 0 ? 401 : 200;
                driver.accept(
                        charges, charges.facts().with(Outcome.ofStatus(status)).with(Milestone.WORK_ENDED));
                heard.add("retry after " + charges.retryAfter());
                settled.stream().sorted().forEach(heard::add);
                settled.clear();
                if (spoiltBefore < 2) {
                    redis.commands().del(spoilt);
                }
                clock.advance(Duration.ofMinutes(random.nextInt(5)));
            }
        }
        return List.copyOf(heard);
    }

    private void spoilIf(boolean now, String key) {
        if (now) {
            redis.commands().set(key, "something else");
        }
    }

    @Test
    void theAsynchronousOneReturnsWhileRedisIsFrozen() {
        try (Limiter limiter = limiter(new ManualClock())) {
            RequestCharges charges = new RequestCharges(Charging.consuming(limiter), observer);

            whileFrozen(charges, charges.facts().matching(RULES.match(get("/"))));
            whileFrozen(charges, charges.facts().with(Outcome.ofStatus(200)).with(Milestone.WORK_ENDED));

            assertThat(charges.decisions())
                    .map(one -> one.budget().label() + " "
                            + one.decision().bucket().state().tokens())
                    .contains("login 4", "plan 2", "plan@permits 1");
        }
    }

    private void whileFrozen(RequestCharges charges, Facts facts) {
        redis.freeze();
        CompletableFuture<?> reconciled;
        try {
            reconciled = charges.updateAsync(facts);
            assertThat(reconciled).isNotDone();
        } finally {
            redis.thaw();
        }
        reconciled.join();
    }
}
