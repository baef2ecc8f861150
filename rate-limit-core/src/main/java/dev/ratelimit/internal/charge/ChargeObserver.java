package dev.ratelimit.internal.charge;

import dev.ratelimit.Decision;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.rule.CompiledRule;
import org.jspecify.annotations.Nullable;

/** Hears what becomes of a request. */
@FunctionalInterface
public interface ChargeObserver {

    /**
     * The decision is that of the rule's tightest limit; an exemption has none. A rule that had room while another rejected
     * is not reported.
     */
    void onOutcome(Match match, RuleResult outcome, @Nullable Decision decision);

    /** Called once for each ban that the request began, even in shadow, with the rejection that began it. */
    default void onBan(Match match, Decision decision) {}

    /** Called for each quota that admitted some of a request's tokens as overage, even if they are later given back. */
    default void onOverage(Match match, long tokens) {}

    /** Reads the clock by which the store's calls are timed. */
    default long nanoTime() {
        return System.nanoTime();
    }

    /** Called after each checkpoint that asked the store. */
    default void onStoreCall(long nanos) {}

    /** Called once for each request or call whose limits this rule's bean failed to give. */
    default void onProviderError(CompiledRule rule) {}

    /** Called once for a request that Redis could not decide. */
    default void onStoreFailure() {}
}
