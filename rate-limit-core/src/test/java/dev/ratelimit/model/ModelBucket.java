package dev.ratelimit.model;

import static dev.ratelimit.model.Budget.CENTURY;
import static dev.ratelimit.model.Budget.firstTime;

import dev.ratelimit.Ban;
import dev.ratelimit.Decision.Reason;
import dev.ratelimit.Limit;
import java.util.function.LongSupplier;
import java.util.function.UnaryOperator;

/** What one key should answer, written from the documented behaviour. */
final class ModelBucket {

    static final long NEVER = Long.MAX_VALUE;
    private static final long DAY = 86_400_000_000L;
    private static final long HOUR = 3_600_000_000L;
    private static final long MAX_DEBT = 1_000_000_000_000L;

    record Saved(long takenAt, Budget budget, long blockedUntil, Limit override, long overriddenUntil) {}

    private final LongSupplier clock;
    private Budget written;
    private long writtenFullAt;
    private long blockedUntil;
    private Limit override;
    private long overriddenUntil;
    private long idleLifetime;
    private ModelBans bans = new ModelBans();
    int expiredBlocksSeen;

    ModelBucket(LongSupplier clock) {
        this.clock = clock;
    }

    boolean fits(Limit limit, long cost) {
        return passesAt(now(), limit, cost);
    }

    /** Returns what the charge is filed under. */
    long take(Limit limit, long tokens) {
        return take(limit, tokens, false);
    }

    long take(Limit limit, long tokens, boolean provisional) {
        long taken = Math.max(0, Math.min(tokens, current(limit).tokens() + MAX_DEBT));
        change(limit, budget -> budget.minus(taken, now()));
        bans.hold(provisional ? taken : 0);
        return written.stamp(now());
    }

    void refund(Limit limit, long tokens, long stamp, boolean provisional) {
        long before = missing(limit);
        change(limit, budget -> budget.refunded(tokens, stamp, now()));
        bans.hold(provisional ? missing(limit) - before : 0);
    }

    /** A release leaves a block that has just run out for the next change to report. */
    void release(Limit limit, long stamp) {
        write(current(limit).refunded(1, stamp, now()));
        blockedUntil = now() < blockedUntil + HOUR ? blockedUntil : 0;
        overriddenUntil = isOverridden() ? overriddenUntil : 0;
    }

    void confirm(Limit limit, long tokens) {
        take(limit, 0);
        bans.hold(-tokens);
    }

    /** Hears of a request that was not charged, and tells whether that began a ban. */
    boolean reject(Limit limit, long cost, Ban ban) {
        Budget budget = current(limit);
        if (ban == null || cost <= budget.tokens() || cost > budget.limit().capacity()) {
            return false;
        }
        bans.see(missing(limit), now());
        long end = bans.reject(ban, cost - budget.tokens(), now());
        if (end != 0) {
            block(limit, end - now());
        }
        return end != 0;
    }

    Answers.Verdict verdict(Limit callers, long cost, boolean charged) {
        Answers.State state = state(callers);
        long remaining = isBlocked() ? 0 : Math.max(0, state.tokens());
        if (charged || fits(callers, cost)) {
            return new Answers.Verdict(Reason.ALLOWED, state.limit(), remaining, 0, state.untilFull());
        }
        long overrideEnds = Math.max(now(), Math.min(overriddenUntil, now() + 2 * CENTURY));
        long retryAt = firstTime(now(), overrideEnds - 1, time -> passesAt(time, callers, cost));
        if (retryAt < 0 && overriddenUntil != NEVER) {
            retryAt = firstTime(overrideEnds, now() + 2 * CENTURY, time -> passesAt(time, callers, cost));
        }
        Reason reason = isBlocked() ? Reason.BLOCKED : retryAt < 0 ? Reason.NEVER_FITS : Reason.EXHAUSTED;
        return new Answers.Verdict(
                reason, state.limit(), remaining, retryAt < 0 ? DAY : retryAt - now(), state.untilFull());
    }

    Answers.State state(Limit callers) {
        Limit limit = limitAt(now(), callers);
        long tokens = current(callers).tokens();
        long blockLeft = Math.max(0, blockedUntil - now());
        return new Answers.State(
                limit,
                tokens,
                waitFor(limit, Math.min(tokens + 1, limit.capacity())),
                Math.max(waitFor(limit, limit.capacity()), blockLeft),
                blockLeft,
                isOverridden(),
                isOverridden() && overriddenUntil != NEVER ? overriddenUntil : 0);
    }

    Answers.Result penalize(Limit limit, long tokens) {
        long removed = current(limit).isHeld()
                ? 0
                : Math.min(tokens, Math.max(0, current(limit).tokens()));
        take(limit, removed);
        return result(limit, removed > 0, removed);
    }

    Answers.Result reward(Limit limit, long tokens) {
        long added = current(limit).isHeld() ? 0 : Math.min(tokens, missing(limit));
        change(limit, budget -> budget.plus(added, now()));
        return result(limit, added > 0, added);
    }

    Answers.Result block(Limit limit, long micros) {
        take(limit, 0);
        boolean longer = now() + micros > blockedUntil;
        blockedUntil = Math.max(blockedUntil, now() + micros);
        return result(limit, longer, 0);
    }

    Answers.Result unblock(Limit limit) {
        take(limit, 0);
        boolean was = isBlocked();
        blockedUntil = 0;
        return result(limit, was, 0);
    }

    Answers.Result reset(Limit limit) {
        long restored = missing(limit);
        boolean wasBlocked = unblock(limit).changed();
        writtenFullAt = 0;
        bans = new ModelBans();
        return result(limit, wasBlocked || restored > 0, restored);
    }

    Answers.Result delete(Limit limit) {
        boolean existed = now() < writtenFullAt || isBlocked() || isOverridden();
        reset(limit);
        overriddenUntil = 0;
        return result(limit, existed, 0);
    }

    /** A null override clears it. */
    Answers.Result override(Limit limit, Limit newOverride, long until) {
        take(limit, 0);
        boolean changed = until != overriddenUntil
                || (until != 0 && (!newOverride.equals(limitAt(now(), limit)) || idleLifetime != 0));
        override = newOverride;
        overriddenUntil = until;
        idleLifetime = 0;
        take(limit, 0);
        return result(limit, changed, 0);
    }

    /** Returns null if the key has no stored limit and gets none. */
    Answers.Verdict consumeStored(long cost, Limit createWith, long lifetime) {
        if (!isOverridden() && createWith == null) {
            return null;
        }
        if (!isOverridden() || idleLifetime != 0) {
            override = limitAt(now(), createWith);
            overriddenUntil = now() + lifetime;
            idleLifetime = lifetime;
        }
        boolean charged = fits(override, cost);
        take(override, charged ? cost : 0);
        return verdict(override, cost, charged);
    }

    Saved save(Limit limit) {
        return new Saved(
                now(), current(limit), isBlocked() ? blockedUntil : 0, override, isOverridden() ? overriddenUntil : 0);
    }

    Answers.Result restore(Limit limit, Saved saved) {
        take(limit, 0);
        long shift = Math.max(0, saved.takenAt - now());
        write(saved.budget.restoredOver(current(limit), shift, now()));
        blockedUntil = saved.blockedUntil - shift > now() ? saved.blockedUntil - shift : 0;
        override = saved.override;
        overriddenUntil = saved.overriddenUntil == NEVER ? NEVER : saved.overriddenUntil - shift;
        overriddenUntil = isOverridden() ? overriddenUntil : 0;
        idleLifetime = 0;
        return result(limit, true, 0);
    }

    private void change(Limit limit, UnaryOperator<Budget> change) {
        bans.see(missing(limit), now());
        write(change.apply(current(limit)));
        if (blockedUntil != 0 && !isBlocked()) {
            expiredBlocksSeen += now() < blockedUntil + HOUR ? 1 : 0;
            blockedUntil = 0;
        }
        overriddenUntil = isOverridden() ? overriddenUntil : 0;
    }

    private void write(Budget budget) {
        written = budget;
        writtenFullAt = budget.fullAt();
    }

    private Answers.Result result(Limit limit, boolean changed, long tokens) {
        return new Answers.Result(changed, tokens, state(limit));
    }

    private long missing(Limit callers) {
        return limitAt(now(), callers).capacity() - current(callers).tokens();
    }

    private long waitFor(Limit limit, long tokens) {
        return firstTime(
                        now(),
                        now() + 2 * CENTURY,
                        time -> budgetAt(time, limit).tokens() >= tokens)
                - now();
    }

    private boolean passesAt(long time, Limit callers, long cost) {
        return time >= blockedUntil && budgetAt(time, limitAt(time, callers)).tokens() >= cost;
    }

    private Budget current(Limit callers) {
        return budgetAt(now(), limitAt(now(), callers));
    }

    private Budget budgetAt(long time, Limit limit) {
        return time >= writtenFullAt || time - now() >= written.longestWait()
                ? Budget.full(limit, time)
                : written.under(limit, time);
    }

    private Limit limitAt(long time, Limit callers) {
        return time < overriddenUntil ? Budget.full(override, time).overriding(callers) : callers;
    }

    boolean isBlocked() {
        return now() < blockedUntil;
    }

    private boolean isOverridden() {
        return now() < overriddenUntil;
    }

    private long now() {
        return clock.getAsLong();
    }
}
