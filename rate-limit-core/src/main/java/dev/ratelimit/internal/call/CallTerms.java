package dev.ratelimit.internal.call;

import dev.ratelimit.Decision;
import dev.ratelimit.internal.charge.ChargeObserver;
import dev.ratelimit.internal.charge.Charging;
import dev.ratelimit.internal.charge.RuleResult;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.rule.CompiledRule;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * What one call is to be charged. It has all that was read from the caller, so any thread can charge it, any number of times.
 *
 * @param maxWaits for the rules that let a call wait
 */
public record CallTerms(
        Charging charging, List<Match> matches, Map<CompiledRule, Duration> maxWaits, ChargeObserver observer) {

    /** In shadow nobody waits. */
    boolean waits() {
        return !maxWaits.isEmpty() && !charging.shadow() && matches.stream().anyMatch(this::waitsFor);
    }

    boolean waitsFor(Match match) {
        return !match.rule().shadow() && maxWaits.containsKey(match.rule());
    }

    Duration longestWait() {
        return matches.stream()
                .filter(this::waitsFor)
                .map(match -> Objects.requireNonNull(maxWaits.get(match.rule())))
                .max(Duration::compareTo)
                .orElse(Duration.ZERO);
    }

    /** Returns the terms of the same call's permits alone, for work that begins later than it was charged. */
    public CallTerms onlyPermits() {
        List<Match> permits = matches.stream()
                .map(Match::onlyPermits)
                .filter(match -> !match.budgets().isEmpty())
                .toList();
        Duration wait = longestWait();
        Map<CompiledRule, Duration> waits = wait.isZero()
                ? Map.of()
                : permits.stream().collect(Collectors.toMap(Match::rule, match -> wait, (first, same) -> first));
        return new CallTerms(charging, permits, waits, new RejectionsOnly(observer));
    }

    /** The call has been counted as allowed once already. */
    private record RejectionsOnly(ChargeObserver all) implements ChargeObserver {

        @Override
        public void onOutcome(Match match, RuleResult outcome, @Nullable Decision decision) {
            if (outcome == RuleResult.REJECTED) {
                all.onOutcome(match, outcome, decision);
            }
        }

        @Override
        public void onStoreCall(long nanos) {
            all.onStoreCall(nanos);
        }
    }
}
