package dev.ratelimit.internal.store;

import dev.ratelimit.Limit;
import dev.ratelimit.Source;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.metering.Payment;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Anything but a charge that a store does to one bucket. A number of tokens is the claim's cost. */
public sealed interface Operation {

    default boolean writes() {
        return this != Simple.READ && this != Simple.PEEK && this != Simple.EXPORT && this != Simple.READ_QUOTA;
    }

    default boolean isOnPermit() {
        return this instanceof Renew || this instanceof Release;
    }

    default boolean forgetsBans() {
        return this == Simple.RESET || this == Simple.DELETE;
    }

    /** Tells whether it touches the counts that decide a claim's next ban: any write may hide that the bucket was full. */
    default boolean changesBanCounts(Claim claim) {
        return forgetsBans() || (claim.ban() != null && writes() && !(this instanceof Grant));
    }

    /** Tells whether a quota needs an account for it, even one that has none yet. */
    default boolean needsAccount(Claim claim) {
        return claim.needsAccount()
                || this instanceof Grant
                || (this instanceof Refund refund && refund.payment().fromCredits() > 0);
    }

    /** Tells whether the tokens that it moves are provisional. */
    default boolean movesProvisionalTokens(Claim claim) {
        return this instanceof Correction && claim.isProvisional();
    }

    /** The operations that need nothing beyond the claim. */
    enum Simple implements Operation {
        READ,
        /** A read that, like a charge, follows the failure policy. */
        PEEK,
        /** A read that also tells the capacity under which a quota's open window was last written. */
        READ_QUOTA,
        EXPORT,
        PENALIZE,
        REWARD,
        UNBLOCK,
        RESET,
        DELETE,
        CLEAR_OVERRIDE
    }

    /** Gives permits of the claim's bucket a new expiry, and takes again any that have gone. It is quickest oldest first. */
    record Renew(List<Long> permits) implements Operation {

        /** So many keep Redis for about a millisecond. */
        public static final int MAX_PERMITS = 1_000;
    }

    /** Corrects an earlier charge, in the store that took it and no other. */
    sealed interface Correction extends Operation {
        Source chargedIn();
    }

    /**
     * Gives tokens back; a window takes them from its entry at the time of the payment only. With no tokens, it goes on with
     * an unfinished refund from that time.
     */
    record Refund(Source chargedIn, Payment payment) implements Correction {

        public Refund(Source chargedIn, long chargedAt) {
            this(chargedIn, Payment.of(0, chargedAt));
        }
    }

    /** Takes tokens whether or not they are there, down to the claim's deepest debt. A quota that keeps its usage takes them
     * from the window that holds the given time. */
    record Debt(Source chargedIn, long window) implements Correction {}

    /** Says that tokens which were provisional now stand. */
    record Confirm(Source chargedIn) implements Correction {}

    /** Gives the claim's permit back, if it is still held. */
    record Release(Source chargedIn) implements Correction {}

    /** Changes a quota's credits, unless it has had a grant with this digest of an id lately. */
    record Grant(long tokens, String id) implements Operation {

        public static final long ID_LIFETIME = Duration.ofDays(30).toNanos() / 1000;

        /** Leaves room in the 53 bits that Lua counts exactly. */
        public static final long MAX_CREDITS = 1_000_000_000_000_000L;
    }

    record Block(long micros) implements Operation {}

    /** Lasts {@code micros}, which may be {@link Micros#FOREVER}. */
    record SetOverride(Limit limit, long micros) implements Operation {}

    record Import(Contents contents) implements Operation {}

    /**
     * Charges the bucket only if it has an override. Where it has none, {@code createWith} becomes one that goes once
     * it has been unused for {@code idleLifetime}.
     */
    record ConsumeStored(@Nullable Limit createWith, long idleLifetime) implements Operation {}
}
