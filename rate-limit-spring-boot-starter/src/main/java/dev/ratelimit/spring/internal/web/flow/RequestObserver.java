package dev.ratelimit.spring.internal.web.flow;

import dev.ratelimit.Decision;
import dev.ratelimit.internal.charge.RuleResult;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.rule.CompiledRule;
import org.jspecify.annotations.Nullable;

/** A bean that hears what becomes of requests. It runs on their threads, so it must be quick and thread-safe. */
public interface RequestObserver {

    /** Called for each rule that settles a request. The decision, which an exemption lacks, has the bucket's key. */
    void onOutcome(Match match, RuleResult outcome, @Nullable Decision decision);

    /** Called after each call to the store. */
    default void onStoreCall(long nanos) {}

    /** Called once for a request that Redis could not decide. */
    default void onStoreFailure() {}

    /** Called for a request that no rule and no annotation matched. */
    default void onNoMatch() {}

    /** Called for a request that was answered, unlimited, while this rule was waiting for its user. */
    default void onUnreached(CompiledRule rule) {}
}
