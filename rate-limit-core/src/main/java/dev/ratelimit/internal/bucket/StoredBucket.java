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
import dev.ratelimit.internal.table.Restriction;
import java.util.List;
import java.util.Objects;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/**
 * A bucket's tokens with its block, override and account, and every operation on them; operate.lua is the same inside Redis. It
 * extends the state rather than holding one so that a key is a single object. Not thread-safe.
 */
public class StoredBucket extends AlgorithmState {

    /** What few buckets have, so that the rest stay small. */
    static final class Extras {
        Controls controls = Controls.NONE;

        /** Whether its block is a ban, which a stranger can cause and so does not pin it. */
        boolean blockIsBan;

        @Nullable
        QuotaAccount account;
    }

    @Nullable
    Extras extras;

    /** Hears of each write, with the level that it left. */
    protected void written(Level level) {}

    private Reading afterWrite(Reading reading) {
        written(reading.level());
        return reading;
    }

    protected final long blockedUntil() {
        return controls().blockedUntil();
    }

    public final @Nullable QuotaAccount account() {
        return extras == null ? null : extras.account;
    }

    /** Only permits keep a bucket from ever filling by itself. */
    public final boolean holdsPermits() {
        return newAt() == Micros.FOREVER;
    }

    /** Tells whether forgetting the bucket would change no answer. */
    public final boolean isIdle(long now) {
        QuotaAccount account = account();
        return now >= newAt()
                && controls().activeAt(now).isEmpty()
                && !controls().blockJustExpired(now)
                && (account == null || !(account.isInUse(now) || account.hasGrants(now)));
    }

    /** Tells whether it holds something that a user stored, and so must not be evicted. */
    public final boolean isPinned(long now) {
        Controls active = controls().activeAt(now);
        QuotaAccount account = account();
        return (active.blockedUntil() != 0 && !extras().blockIsBan)
                || (active.override() != null && active.idleLifetime() == 0)
                || (account != null && account.hasGrants(now));
    }

    public final void addRestrictions(String key, long now, List<Restriction> all) {
        Controls active = controls().activeAt(now);
        Limit override = active.override();
        if (active.blockedUntil() != 0) {
            all.add(new Restriction(
                    key,
                    extras().blockIsBan ? Restriction.Kind.BAN : Restriction.Kind.BLOCK,
                    Limit.Kind.RATE,
                    active.blockedUntil()));
        }
        if (override != null && active.idleLifetime() == 0) {
            all.add(new Restriction(key, Restriction.Kind.OVERRIDE, override.kind(), active.overriddenUntil()));
        }
    }

    public final Reading read(Source source, Claim claim, long now) {
        return read(source, claim, accounted(claim, claim.needsAccount(), now), now);
    }

    private Reading read(Source source, Claim claim, @Nullable AccountedQuota quota, long now) {
        Controls active = controls().activeFor(claim.limit(), now);
        Level level = level(active.limitOr(claim.limit()), claim.cost(), quota, now);
        Level afterOverride = active.overrideExpires() && !Reading.fits(level, active, claim)
                ? level(claim.limit(), claim.cost(), quota, active.overriddenUntil())
                : null;
        return Reading.uncharged(source, level, active, now, claim, afterOverride);
    }

    public final Reading charge(Source source, Claim claim, long now) {
        Controls active = controls().activeFor(claim.limit(), now);
        Limit limit = active.limitOr(claim.limit());
        LimitAlgorithm algorithm = Algorithms.of(limit);
        AccountedQuota quota = limit.kind() == Limit.Kind.QUOTA ? toWrite(claim, claim.needsAccount(), now) : null;
        Level level = quota == null ? algorithm.level(this, limit, claim.cost(), now) : quota.level(limit, now);
        if (!Reading.fits(level, active, claim)) {
            return read(source, claim, now);
        }
        boolean blockExpired = dropExpiredControls(claim, now);
        if (quota != null) {
            quota.charge(limit, claim.taken());
            level = quota.level(limit, now);
        } else if (claim.permit() == 0) {
            level = algorithm.take(this, level, claim.taken(), now);
        } else {
            level = algorithm.hold(this, level, claim.permit(), now);
        }
        return afterWrite(Reading.charged(source, level, active, now, blockExpired));
    }

    /** Blocks the bucket that has just refused a claim, and returns the refusal as it then stands. */
    Reading ban(Source source, Claim claim, long until, long now) {
        boolean blockExpired = dropExpiredControls(claim, now);
        take(level(controls().limitOr(claim.limit()), 0, now), 0, now);
        setControls(controls().withBlock(until));
        extras().blockIsBan = true;
        return read(source, claim, now).asNewBan(blockExpired);
    }

    public final OperationResult apply(Source source, Claim claim, Operation operation, long now) {
        if (operation instanceof Operation.ConsumeStored stored) {
            return consumeStored(source, claim, stored, now);
        }
        if (operation instanceof Operation.Grant grant) {
            return grant(source, claim, grant, now);
        }
        Controls before = controls().activeFor(claim.limit(), now);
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
        long storedBlock = controls().blockedUntil();
        boolean blockExpired = dropExpiredControls(claim, now);
        AccountedQuota quota = toWrite(claim, operation.needsAccount(claim), now);
        if (quota != null) {
            quota.beforeWrite(limit);
        }
        long moved = moveTokens(operation, level(limit, 0, now), quota, claim, now);
        setControls(controlsAfter(operation, now).activeFor(claim.limit(), now));
        if (operation instanceof Operation.Block || operation instanceof Operation.Import) {
            extras().blockIsBan = false;
        }
        if (!(operation instanceof Operation.Import)) {
            // From here on it refills under the limit that is now in force.
            take(level(controls().limitOr(claim.limit()), 0, now), 0, now);
        }
        if (quota != null) {
            quota.afterWrite(controls().limitOr(claim.limit()), operation);
        }
        if (blockExpired && operation.isOnPermit()) {
            // A release reports nothing, so it leaves a block that ran out for the next change to report.
            setControls(controls().withBlock(storedBlock));
            blockExpired = false;
        }
        boolean changed = operation == Simple.DELETE
                ? existed
                : moved != 0 || !controls().equals(before) || operation instanceof Operation.Import;
        return new OperationResult(
                afterWrite(read(source, claim.costing(0), quota, now)).withBlockExpired(blockExpired),
                changed,
                moved,
                null);
    }

    private long moveTokens(Operation operation, Level level, @Nullable AccountedQuota quota, Claim claim, long now) {
        long amount = claim.cost();
        long missing = level.limit().capacity() - level.tokens();
        if (operation instanceof Operation.Import restore) {
            Contents contents = restore.contents();
            Algorithms.of(contents.limit()).restore(this, contents.limit(), contents.usage(), now);
        } else if (operation instanceof Operation.Refund refund) {
            long own = quota == null ? amount : quota.refund(refund.payment());
            Algorithms.of(level.limit()).give(this, level, own, refund.payment().at(), now);
        } else if (operation instanceof Operation.Release) {
            Algorithms.of(level.limit()).give(this, level, amount, claim.permit(), now);
        } else if (operation instanceof Operation.Debt debt) {
            if (quota != null) {
                return quota.owe(level.limit(), debt);
            }
            long owed = claim.owedBy(level);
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
            return controls().withBlock(Math.max(controls().blockedUntil(), now + block.micros()));
        }
        if (operation instanceof Operation.SetOverride override) {
            return controls().withOverride(override.limit(), Math.min(now + override.micros(), Micros.FOREVER), 0);
        }
        if (operation instanceof Operation.Import restore) {
            return restore.contents().controls().activeAt(now);
        }
        if (operation == Simple.UNBLOCK || operation == Simple.RESET) {
            return controls().withBlock(0);
        }
        if (operation == Simple.CLEAR_OVERRIDE) {
            return controls().withoutOverride();
        }
        return operation == Simple.DELETE ? Controls.NONE : controls();
    }

    private OperationResult consumeStored(Source source, Claim claim, Operation.ConsumeStored operation, long now) {
        Controls active = controls().activeFor(claim.limit(), now);
        Limit limit = active.override() == null ? operation.createWith() : active.override();
        if (limit == null) {
            return new OperationResult(read(source, claim, now), false, 0, null);
        }
        boolean created = active.override() == null;
        boolean blockExpired = dropExpiredControls(claim, now);
        if (created || active.idleLifetime() != 0) {
            setControls(controls().withOverride(limit, now + operation.idleLifetime(), operation.idleLifetime()));
        }
        Level level = level(limit, claim.cost(), now);
        boolean fits = Reading.fits(level, controls(), claim);
        level = take(level, fits ? claim.cost() : 0, now);
        Reading reading =
                fits ? Reading.charged(source, level, controls(), now, false) : read(source, claim.under(limit), now);
        return new OperationResult(afterWrite(reading).withBlockExpired(blockExpired), created, 0, null);
    }

    /** A grant leaves the bucket as it is, so it needs no knowledge of the customer's limit. */
    private OperationResult grant(Source source, Claim claim, Operation.Grant grant, long now) {
        OptionalLong moved =
                Objects.requireNonNull(toWrite(claim, true, now)).account().grant(grant, now);
        Reading reading = afterWrite(read(source, claim.costing(0), now));
        return new OperationResult(reading, moved.orElse(0) != 0, moved.orElse(1), null);
    }

    /** Returns the quota with its account, which is made if it is needed; or null if the call does without one. */
    private @Nullable AccountedQuota toWrite(Claim claim, boolean needed, long now) {
        if (needed && account() == null) {
            extras().account = new QuotaAccount();
        }
        return accounted(claim, needed, now);
    }

    /** Does the same without storing a new account. */
    private @Nullable AccountedQuota accounted(Claim claim, boolean needed, long now) {
        QuotaAccount account = account();
        if (!needed && (account == null || claim.limit().kind() != Limit.Kind.QUOTA || !account.isInUse(now))) {
            return null;
        }
        return new AccountedQuota(this, account == null ? new QuotaAccount() : account, claim, now);
    }

    final Controls controls() {
        return extras == null ? Controls.NONE : extras.controls;
    }

    private void setControls(Controls controls) {
        if (extras != null || !controls.isEmpty()) {
            extras().controls = controls;
        }
    }

    final Extras extras() {
        if (extras == null) {
            extras = new Extras();
        }
        return extras;
    }

    private Level level(Limit limit, long cost, @Nullable AccountedQuota quota, long time) {
        return quota == null ? level(limit, cost, time) : quota.level(limit, time);
    }

    private Level level(Limit limit, long cost, long now) {
        return Algorithms.of(limit).level(this, limit, cost, now);
    }

    private Level take(Level level, long tokens, long now) {
        return Algorithms.of(level.limit()).take(this, level, tokens, now);
    }

    /** Returns whether a block was among them. */
    private boolean dropExpiredControls(Claim claim, long now) {
        if (controls().isEmpty()) {
            return false;
        }
        boolean blockExpired = controls().blockJustExpired(now);
        setControls(controls().activeFor(claim.limit(), now));
        return blockExpired;
    }
}
