package dev.ratelimit.spring;

import dev.ratelimit.Decision;
import java.util.Optional;

/** The limits of a request to which none applied. */
enum NoLimits implements RequestLimits {
    INSTANCE;

    @Override
    public Optional<Decision> decision() {
        return Optional.empty();
    }

    @Override
    public Optional<Decision> decision(String name) {
        return Optional.empty();
    }

    @Override
    public boolean settle(String name, long realCost) {
        return false;
    }
}
