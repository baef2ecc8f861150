package dev.ratelimit.internal.bucket;

import dev.ratelimit.Limit;
import dev.ratelimit.Source;
import dev.ratelimit.internal.algorithm.AlgorithmState;
import dev.ratelimit.internal.algorithm.Algorithms;
import dev.ratelimit.internal.algorithm.Level;
import dev.ratelimit.internal.algorithm.LimitAlgorithm;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.store.Contents;
import dev.ratelimit.internal.store.Controls;
import dev.ratelimit.internal.store.Operation;
import dev.ratelimit.internal.store.Operation.Simple;
import dev.ratelimit.internal.store.OperationResult;
import dev.ratelimit.internal.store.Reading;

/**
 * A bucket's tokens with its block and override, and every operation on them; operate.lua is the same inside Redis. It
 * extends the state rather than holding one so that a key is a single object. Not thread-safe.
 */
public class StoredBucket extends AlgorithmState {

    private Controls controls = Controls.NONE;

    /** Whether its block is a ban, which a stranger can cause and so does not pin it. */
    private boolean blockIsBan;

    /** Hears of each write, with the level that it left. */
    protected void written(Level level) {}

    private Reading afterWrite(Reading reading) {
        written(reading.level());
        return reading;
    }

    protected final long blockedUntil() {
        return controls.blockedUntil();
    }

    /** Only permits keep a bucket from ever filling by itself. */
    public final boolean holdsPermits() {
        return newAt() == Micros.FOREVER;
    }

    /** Tells whether forgetting the bucket would change no answer. */
    public final boolean isIdle(long now) {
        return now >= newAt() && controls.activeAt(now).isEmpty() && !controls.blockJustExpired(now);
    }

    /** Tells whether it holds something that a user stored, and so must not be evicted. */
    public final boolean isPinned(long now) {
        Controls active = controls.activeAt(now);
        return (active.blockedUntil() != 0 && !blockIsBan) || (active.override() != null && active.idleLifetime() == 0);
    }

    public final Reading read(Source source, Claim claim, long now) {
        Controls active = controls.activeFor(claim.limit(), now);
        Level level = level(active.limitOr(claim.limit()), claim.cost(), now);
        Level afterOverride = active.overrideExpires() && !Reading.fits(level, active, claim)
                ? level(claim.limit(), claim.cost(), active.overriddenUntil())
                : null;
        return Reading.uncharged(source, level, active, now, claim, afterOverride);
    }

    public final Reading charge(Source source, Claim claim, long now) {
        Controls active = controls.activeFor(claim.limit(), now);
        Limit limit = active.limitOr(claim.limit());
        LimitAlgorithm algorithm = Algorithms.of(limit);
        Level level = algorithm.level(this, limit, claim.cost(), now);
        if (!Reading.fits(level, active, claim)) {
            return read(source, claim, now);
        }
        boolean blockExpired = dropExpiredControls(claim, now);
        level = claim.permit() == 0
                ? algorithm.take(this, level, claim.taken(), now)
                : algorithm.hold(this, level, claim.permit(), now);
        return afterWrite(Reading.charged(source, level, active, now, blockExpired));
    }

    /** Blocks the bucket that has just refused a claim, and returns the refusal as it then stands. */
    Reading ban(Source source, Claim claim, long until, long now) {
        boolean blockExpired = dropExpiredControls(claim, now);
        take(level(controls.limitOr(claim.limit()), 0, now), 0, now);
        controls = controls.withBlock(until);
        blockIsBan = true;
        return read(source, claim, now).asNewBan(blockExpired);
    }

    public final OperationResult apply(Source source, Claim claim, Operation operation, long now) {
        if (operation instanceof Operation.ConsumeStored stored) {
            return consumeStored(source, claim, stored, now);
        }
        Controls before = controls.activeFor(claim.limit(), now);
        Limit limit = before.limitOr(claim.limit());
        if (!operation.writes()) {
            return new OperationResult(
                    read(source, claim, now),
                    false,
                    operation == Simple.READ_QUOTA ? storedQuota(now) : 0,
                    operation == Simple.EXPORT
                            ? new Contents(limit, Algorithms.of(limit).export(this, limit, now), before)
                            : null);
        }
        boolean existed = now < newAt() || !before.isEmpty();
        long storedBlock = controls.blockedUntil();
        boolean blockExpired = dropExpiredControls(claim, now);
        long moved = moveTokens(operation, level(limit, 0, now), claim, now);
        controls = controlsAfter(operation, now).activeFor(claim.limit(), now);
        blockIsBan &= !(operation instanceof Operation.Block || operation instanceof Operation.Import);
        if (!(operation instanceof Operation.Import)) {
            // From here on it refills under the limit that is now in force.
            take(level(controls.limitOr(claim.limit()), 0, now), 0, now);
        }
        if (blockExpired && operation.isOnPermit()) {
            // A release reports nothing, so it leaves a block that ran out for the next change to report.
            controls = controls.withBlock(storedBlock);
            blockExpired = false;
        }
        boolean changed = operation == Simple.DELETE
                ? existed
                : moved != 0 || !controls.equals(before) || operation instanceof Operation.Import;
        return new OperationResult(
                afterWrite(read(source, claim.costing(0), now)).withBlockExpired(blockExpired), changed, moved, null);
    }

    private long moveTokens(Operation operation, Level level, Claim claim, long now) {
        long amount = claim.cost();
        long missing = level.limit().capacity() - level.tokens();
        if (operation instanceof Operation.Import restore) {
            Contents contents = restore.contents();
            Algorithms.of(contents.limit()).restore(this, contents.limit(), contents.usage(), now);
        } else if (operation instanceof Operation.Refund refund) {
            Algorithms.of(level.limit()).give(this, level, amount, refund.chargedAt(), now);
        } else if (operation instanceof Operation.Release) {
            Algorithms.of(level.limit()).give(this, level, amount, claim.permit(), now);
        } else if (operation instanceof Operation.Debt) {
            long owed = Math.max(0, Math.min(amount, level.tokens() + claim.deepestDebt(level.limit())));
            take(level, owed, now);
            return owed;
        } else if (operation == Simple.PENALIZE) {
            long removed = Math.max(0, Math.min(amount, level.tokens()));
            take(level, removed, now);
            return removed;
        } else if (operation == Simple.REWARD) {
            long added = Math.min(amount, missing);
            Algorithms.of(level.limit()).give(this, level, added, LimitAlgorithm.LATEST, now);
            return added;
        } else if (operation == Simple.RESET || operation == Simple.DELETE) {
            fill();
            return operation == Simple.RESET ? missing : 0;
        } else {
            take(level, 0, now);
        }
        return 0;
    }

    private Controls controlsAfter(Operation operation, long now) {
        if (operation instanceof Operation.Block block) {
            return controls.withBlock(Math.max(controls.blockedUntil(), now + block.micros()));
        }
        if (operation instanceof Operation.SetOverride override) {
            return controls.withOverride(override.limit(), Math.min(now + override.micros(), Micros.FOREVER), 0);
        }
        if (operation instanceof Operation.Import restore) {
            return restore.contents().controls().activeAt(now);
        }
        if (operation == Simple.UNBLOCK || operation == Simple.RESET) {
            return controls.withBlock(0);
        }
        if (operation == Simple.CLEAR_OVERRIDE) {
            return controls.withoutOverride();
        }
        return operation == Simple.DELETE ? Controls.NONE : controls;
    }

    private OperationResult consumeStored(Source source, Claim claim, Operation.ConsumeStored operation, long now) {
        Controls active = controls.activeFor(claim.limit(), now);
        Limit limit = active.override() == null ? operation.createWith() : active.override();
        if (limit == null) {
            return new OperationResult(read(source, claim, now), false, 0, null);
        }
        boolean created = active.override() == null;
        boolean blockExpired = dropExpiredControls(claim, now);
        if (created || active.idleLifetime() != 0) {
            controls = controls.withOverride(limit, now + operation.idleLifetime(), operation.idleLifetime());
        }
        Level level = level(limit, claim.cost(), now);
        boolean fits = Reading.fits(level, controls, claim);
        level = take(level, fits ? claim.cost() : 0, now);
        Reading reading =
                fits ? Reading.charged(source, level, controls, now, false) : read(source, claim.under(limit), now);
        return new OperationResult(afterWrite(reading).withBlockExpired(blockExpired), created, 0, null);
    }

    private Level level(Limit limit, long cost, long now) {
        return Algorithms.of(limit).level(this, limit, cost, now);
    }

    private Level take(Level level, long tokens, long now) {
        return Algorithms.of(level.limit()).take(this, level, tokens, now);
    }

    /** Returns whether a block was among them. */
    private boolean dropExpiredControls(Claim claim, long now) {
        if (controls.isEmpty()) {
            return false;
        }
        boolean blockExpired = controls.blockJustExpired(now);
        controls = controls.activeFor(claim.limit(), now);
        return blockExpired;
    }
}
