package dev.ratelimit.internal.store;

import dev.ratelimit.Limit;
import dev.ratelimit.Source;
import dev.ratelimit.StoreException;
import dev.ratelimit.internal.algorithm.FixedLevel;
import dev.ratelimit.internal.algorithm.Level;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.algorithm.Receipt;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * A store's answer about one bucket, as the call left it.
 *
 * @param controls only those in force
 * @param retryAt when a refused cost fits; {@link Micros#FOREVER} if it never does
 * @param blockExpired whether this call cleared a block that had run out
 * @param banned whether this call began a ban
 */
public record Reading(
        Source source,
        Status status,
        Level level,
        Controls controls,
        long now,
        long retryAt,
        boolean blockExpired,
        boolean banned,
        @Nullable StoreException failure) {

    public enum Status {
        CHARGED,
        /** There was room, but nothing was taken. */
        FITS,
        REFUSED,
        /** Refused, but there would be room if requests in progress gave their provisional tokens back. */
        REFUSED_FOR_NOW,
        /** The store could not say. */
        FAILED
    }

    public static Reading charged(Source source, Level level, Controls controls, long now, boolean blockExpired) {
        return new Reading(source, Status.CHARGED, level, controls, now, 0, blockExpired, false, null);
    }

    /**
     * Judges a cost that was not taken.
     *
     * @param afterOverride where the override expires and the cost is refused: the level under the caller's limit then
     */
    public static Reading uncharged(
            Source source, Level level, Controls controls, long now, Claim claim, @Nullable Level afterOverride) {
        long cost = claim.cost();
        if (fits(level, controls, claim)) {
            return new Reading(source, Status.FITS, level, controls, now, 0, false, false, null);
        }
        long retryAt = readyAt(level, cost, controls.blockedUntil());
        if (afterOverride != null && retryAt >= controls.overriddenUntil()) {
            retryAt = readyAt(
                    afterOverride.foreseenAt(now), cost, Math.max(controls.blockedUntil(), controls.overriddenUntil()));
        }
        return new Reading(source, Status.REFUSED, level, controls, now, retryAt, false, false, null);
    }

    /** Returns an answer that no store gave, and that so knows nothing of the bucket. */
    public static Reading withoutStore(Source source, Status status, Limit limit) {
        return new Reading(source, status, unknown(limit), Controls.NONE, 0, Micros.FOREVER, false, false, null);
    }

    public static Reading failed(Limit limit, StoreException failure) {
        return new Reading(Source.REDIS, Status.FAILED, unknown(limit), Controls.NONE, 0, 0, false, false, failure);
    }

    public static boolean fits(Level level, Controls active, Claim claim) {
        long cost = claim.cost();
        return active.blockedUntil() == 0
                && (cost <= level.room()
                        || (claim.maxWait() > 0
                                && cost <= Math.min(level.limit().capacity(), level.tokensWithin(claim.maxWait()))));
    }

    /** Returns what the call entered in a quota's usage. An insurance bucket's is no customer's real one. */
    public @Nullable Receipt billed() {
        return source == Source.INSURANCE ? null : level.receipt();
    }

    public boolean blocked() {
        return controls.blockedUntil() != 0;
    }

    public boolean refused() {
        return status == Status.REFUSED || status == Status.REFUSED_FOR_NOW;
    }

    public Duration timeUntil(long time) {
        return time <= now ? Duration.ZERO : Micros.toDuration(time - now);
    }

    public Duration timeUntilFull() {
        return timeUntil(Math.max(level.fullAt(), controls.blockedUntil()));
    }

    public Reading givenBack(long cost) {
        return new Reading(source, Status.FITS, level.plus(cost), controls, now, 0, blockExpired, false, null);
    }

    public Reading withBlockExpired(boolean expired) {
        return new Reading(source, status, level, controls, now, retryAt, expired, banned, failure);
    }

    public Reading asRefusedForNow() {
        return new Reading(source, Status.REFUSED_FOR_NOW, level, controls, now, retryAt, blockExpired, false, null);
    }

    public Reading asNewBan(boolean earlierBlockExpired) {
        return new Reading(source, status, level, controls, now, retryAt, earlierBlockExpired, true, failure);
    }

    private static long readyAt(Level level, long cost, long notBefore) {
        return cost > level.largestCost() ? Micros.FOREVER : Math.max(level.readyAt(cost), notBefore);
    }

    private static Level unknown(Limit limit) {
        return new FixedLevel(limit, 0, 0, 0, 0, 0);
    }
}
