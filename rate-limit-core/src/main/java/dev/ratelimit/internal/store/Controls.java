package dev.ratelimit.internal.store;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.algorithm.Micros;
import org.jspecify.annotations.Nullable;

/**
 * What a user stored beside a bucket's tokens.
 *
 * @param blockedUntil 0 for no block
 * @param overriddenUntil 0 for no override, {@link Micros#FOREVER} for one without an end
 * @param idleLifetime if above 0, the override came from {@link Operation.ConsumeStored}, and each use renews it by this
 */
public record Controls(long blockedUntil, @Nullable Limit override, long overriddenUntil, long idleLifetime) {

    public static final Controls NONE = new Controls(0, null, 0, 0);

    /** How long a block that ran out is kept, so that the next change can report it. */
    public static final long EXPIRED_BLOCK_LIFETIME = 3_600_000_000L;

    /** Returns these controls without what has run out. */
    public Controls activeAt(long now) {
        Controls active = this;
        if (blockedUntil != 0 && blockedUntil <= now) {
            active = active.withBlock(0);
        }
        return override != null && overriddenUntil <= now ? active.withoutOverride() : active;
    }

    /** Returns the controls in force for a caller. An override of another kind of limit counts as run out. */
    public Controls activeFor(Limit callers, long now) {
        Controls active = activeAt(now);
        Limit stored = active.override;
        if (stored == null) {
            return active;
        }
        if (stored.kind() != callers.kind()) {
            return active.withoutOverride();
        }
        return stored.kind() == Limit.Kind.RATE
                ? active
                : active.withOverride(callers.withCapacity(stored.capacity()), overriddenUntil, idleLifetime);
    }

    public Limit limitOr(Limit callers) {
        return override == null ? callers : override;
    }

    public boolean overrideExpires() {
        return override != null && overriddenUntil != Micros.FOREVER;
    }

    public boolean blockJustExpired(long now) {
        return blockedUntil != 0 && blockedUntil <= now && now < blockedUntil + EXPIRED_BLOCK_LIFETIME;
    }

    public boolean isEmpty() {
        return blockedUntil == 0 && override == null;
    }

    public Controls withBlock(long until) {
        return until == 0 && override == null ? NONE : new Controls(until, override, overriddenUntil, idleLifetime);
    }

    public Controls withOverride(Limit limit, long until, long renewedBy) {
        return new Controls(blockedUntil, limit, until, renewedBy);
    }

    public Controls withoutOverride() {
        return NONE.withBlock(blockedUntil);
    }
}
