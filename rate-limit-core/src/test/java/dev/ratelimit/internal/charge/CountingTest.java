package dev.ratelimit.internal.charge;

import static dev.ratelimit.testing.Rules.get;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Bucket;
import dev.ratelimit.Decision;
import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimitEvent;
import dev.ratelimit.internal.charge.Facts.Milestone;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.match.RuleSet;
import dev.ratelimit.testing.Eventually;
import dev.ratelimit.testing.Limiters;
import dev.ratelimit.testing.Rules;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Charges that are only checked, and waits for logins in progress, on each store. */
class CountingTest {

    private static final String LOGINS = "rules: [{name: r, bucket-key: '{ip}', limit: 2/1h, count: failed-logins}]";

    private final ManualClock clock = new ManualClock();
    private final List<RateLimitEvent.Kind> events = new CopyOnWriteArrayList<>();
    private Limiter limiter;

    private Charging start(String store, Duration maxLoginWait) {
        limiter = Limiter.of(
                store.equals("memory")
                        ? Limiters.inMemory(clock)
                        : Limiters.onRedis(clock).build());
        limiter.addListener(event -> events.add(event.kind()));
        return Charging.consuming(limiter).awaitingLogins(maxLoginWait);
    }

    @AfterEach
    void close() {
        limiter.close();
    }

    private static RequestCharges send(RuleSet rules, Charging charging) {
        RequestCharges charges = new RequestCharges(charging, (match, outcome, decision) -> {});
        charges.admit(rules.match(get("/")));
        return charges;
    }

    private static void end(RequestCharges charges, int status) {
        charges.update(charges.facts().with(Outcome.ofStatus(status)));
    }

    /** Returns once the request has begun to wait. */
    private static CompletableFuture<RequestCharges> sendAndLetWait(RuleSet rules, Charging charging) {
        CompletableFuture<RequestCharges> decided = new CompletableFuture<>();
        Thread sender = new Thread(() -> decided.complete(send(rules, charging)));
        sender.start();
        Eventually.holds(
                "it waits",
                () -> Stream.of(sender.getStackTrace())
                        .anyMatch(frame -> frame.getMethodName().equals("waitIn")));
        return decided;
    }

    @ParameterizedTest
    @CsvSource({"memory, token-bucket", "memory, sliding-window", "redis, token-bucket", "redis, sliding-window"})
    void anOvershootIsADebtOfAtMostOneCapacity(String store, String algorithm) {
        Charging charging = start(store, Duration.ZERO);
        RuleSet rules =
                Rules.of("rules: [{name: r, limit: 5/1m, count: 404, hold: false, algorithm: " + algorithm + "}]");
        List<RequestCharges> inProgress =
                Stream.generate(() -> send(rules, charging)).limit(20).toList();
        Bucket bucket = inProgress.get(0).leading().decision().bucket();
        assertThat(inProgress).noneMatch(RequestCharges::rejected);

        inProgress.forEach(charges -> end(charges, 404));
        assertThat(bucket.state().tokens()).isEqualTo(-5);
        assertThat(send(rules, charging).rejected()).isTrue();

        end(inProgress.get(19), 200);
        assertThat(bucket.state().tokens())
                .as("what was never taken is not given back")
                .isEqualTo(-5);
        end(inProgress.get(0), 200);
        assertThat(bucket.state().tokens()).isEqualTo(-4);
    }

    @ParameterizedTest
    @ValueSource(strings = {"memory", "redis"})
    void waitersGetReturnedTokensInOrderAndAreRejectedOnceThoseAreSpent(String store) {
        Charging charging = start(store, Duration.ofMinutes(1));
        RuleSet rules = Rules.of(LOGINS);
        RequestCharges good = send(rules, charging);
        RequestCharges guess = send(rules, charging);
        CompletableFuture<RequestCharges> first = sendAndLetWait(rules, charging);
        CompletableFuture<RequestCharges> second = sendAndLetWait(rules, charging);

        good.update(good.facts().with(Milestone.PASSED_SECURITY).with(Milestone.AUTHENTICATED));
        assertThat(first.join().rejected()).isFalse();
        end(guess, 401);
        assertThat(second).isNotDone();
        end(first.join(), 401);

        assertThat(second.join().rejected()).isTrue();
        assertThat(events)
                .filteredOn(kind -> kind == RateLimitEvent.Kind.REJECTED)
                .hasSize(1);
    }

    @ParameterizedTest
    @ValueSource(strings = {"memory", "redis"})
    void aLoginThatNeverEndsKeepsOnlyTheFirstRequestWaiting(String store) {
        Charging charging = start(store, Duration.ofMillis(100));
        RuleSet rules = Rules.of(LOGINS);
        List<RequestCharges> stalled = List.of(send(rules, charging), send(rules, charging));
        assertThat(send(rules, charging).rejected()).isTrue();

        AtomicInteger storeCalls = new AtomicInteger();
        RequestCharges next = new RequestCharges(charging, new ChargeObserver() {
            @Override
            public void onOutcome(Match match, RuleResult outcome, Decision decision) {}

            @Override
            public void onStoreCall(long nanos) {
                storeCalls.incrementAndGet();
            }
        });
        assertThat(next.admit(rules.match(get("/")))).isFalse();
        assertThat(storeCalls).hasValue(1);

        end(stalled.get(0), 200);
        assertThat(send(rules, charging).rejected()).isFalse();
    }
}
