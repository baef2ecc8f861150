package dev.ratelimit.spring.internal.web.flow;

import dev.ratelimit.internal.charge.ChargeObserver;
import dev.ratelimit.internal.rule.CompiledRule;

/** A bean that hears what becomes of requests. It runs on their threads, so it must be quick and thread-safe. */
public interface RequestObserver extends ChargeObserver {

    /** Called for a request that no rule and no annotation matched. */
    default void onNoMatch() {}

    /** Called for a request that was answered, unlimited, while this rule was waiting for its user. */
    default void onUnreached(CompiledRule rule) {}
}
