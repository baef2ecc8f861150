package dev.ratelimit.spring.internal.web.observe;

import dev.ratelimit.internal.charge.ChargeObserver;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.shedding.Priority;
import dev.ratelimit.spring.internal.Verdict;

/** A bean that hears what becomes of requests. It runs on their threads, so it must be quick and thread-safe. */
public interface RequestObserver extends ChargeObserver {

    /** Called once for a request that a rule matched, or that was turned away. */
    default void onVerdict(Verdict verdict) {}

    /** Called for a request that was shed, or that only shadow mode let in. */
    default void onShed(Priority priority, boolean shadow) {}

    /** Called for a request that no rule and no annotation matched. */
    default void onNoMatch() {}

    /** Called for a request that was answered, unlimited, while this rule was waiting for its user. */
    default void onUnreached(CompiledRule rule) {}

    /** Called for a request that this rule charged as a failed login after Spring Security had accepted it. */
    default void onLateLoginFailure(CompiledRule rule) {}

    /** Called for a request that returns this rule's permit as it becomes a WebSocket, or another protocol. */
    default void onUpgrade(CompiledRule rule) {}
}
