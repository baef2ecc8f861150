package dev.ratelimit.internal.fleet;

import dev.ratelimit.StoreException;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.event.LogThrottle;
import dev.ratelimit.internal.limiter.ControlListener;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.rule.Budgets;
import dev.ratelimit.internal.store.Background;
import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.store.Controls;
import dev.ratelimit.internal.store.Operation;
import dev.ratelimit.internal.store.OperationResult;
import dev.ratelimit.internal.store.Reading;
import dev.ratelimit.internal.table.Restriction;
import dev.ratelimit.internal.table.Restriction.Kind;
import dev.ratelimit.internal.table.Row;
import dev.ratelimit.internal.table.Tables;
import java.lang.System.Logger;
import java.time.Duration;
import java.util.EnumMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * Enters each ban, block and override in the store's tables, in the background, so that they can be listed without a walk through
 * all buckets. Lifting one need not be entered, since {@link RestrictionList} checks each row against its bucket. Thread-safe.
 */
public final class Restrictions implements ControlListener {

    private static final Logger LOG = System.getLogger("dev.ratelimit.RateLimiter");
    private static final Duration GATHERING = Duration.ofMillis(50);
    private static final Duration AFTER_FAILURE = Duration.ofSeconds(2);

    /** A shadow rule's ban stops nobody, and an outbound limit's block is an upstream's pause. */
    private static final List<String> UNLISTED =
            List.of("shadow:", Match.FAILED_LOGINS_PREFIX + "shadow:", Budgets.OUTBOUND + ":");

    /** The rows of one table that have yet to be written. Guarded by the restrictions' monitor. */
    private static final class Unsent {
        final Map<String, Row> rows = new LinkedHashMap<>();
        long droppedUntil;
    }

    private final Limiter limiter;
    private final Map<Kind, Unsent> unsent = new EnumMap<>(Kind.class);
    private final ReentrantLock sending = new ReentrantLock();
    private final LogThrottle failures = new LogThrottle(Duration.ofMinutes(1));
    private boolean scheduled;

    private Restrictions(Limiter limiter) {
        this.limiter = limiter;
    }

    static Restrictions keptFor(Limiter limiter) {
        Restrictions restrictions = new Restrictions(limiter);
        limiter.onControls(restrictions);
        limiter.store().loadedRestrictions().forEach(one -> restrictions.add(one.kind(), one.row()));
        return restrictions;
    }

    @Override
    public void banned(Claim claim, Reading reading) {
        note(Kind.BAN, claim, reading, reading.controls().blockedUntil(), true);
    }

    @Override
    public void applied(Claim claim, Operation operation, OperationResult result) {
        Reading reading = result.reading();
        Controls controls = reading.controls();
        boolean restores = operation instanceof Operation.Import;
        if (operation instanceof Operation.Block || restores) {
            note(Kind.BLOCK, claim, reading, controls.blockedUntil(), true);
            // A block that a longer ban covers has that ban's end, and must be listed once.
            note(Kind.BAN, claim, reading, controls.blockedUntil(), false);
        }
        if (operation instanceof Operation.SetOverride || restores) {
            note(Kind.OVERRIDE, claim, reading, controls.overriddenUntil(), true);
        } else if (operation == Operation.Simple.CLEAR_OVERRIDE && result.changed()) {
            // A row without an end would otherwise keep its place until somebody lists it.
            note(Kind.OVERRIDE, claim, reading, Micros.FOREVER, false);
        }
    }

    /** What the insurance holds is one instance's, and ends with the outage. */
    private void note(Kind kind, Claim claim, Reading reading, long until, boolean holds) {
        if (until != 0
                && reading.source() == limiter.source()
                && UNLISTED.stream().noneMatch(claim.key()::startsWith)) {
            Row row = new Restriction(claim.key(), kind, claim.limit().kind(), until).row();
            add(kind, holds ? row : row.removal());
        }
    }

    private synchronized void add(Kind kind, Row row) {
        Unsent waiting = unsent.computeIfAbsent(kind, first -> new Unsent());
        if (waiting.rows.size() < kind.table().capacity()) {
            waiting.rows.put(row.id(), row);
        } else {
            waiting.droppedUntil = Math.max(waiting.droppedUntil, row.until());
        }
        schedule(GATHERING);
    }

    private synchronized void schedule(Duration delay) {
        if (!scheduled) {
            scheduled = true;
            Background.after(delay).execute(this::sendInBackground);
        }
    }

    private void sendInBackground() {
        synchronized (this) {
            scheduled = false;
        }
        if (!limiter.isClosed() && !trySend()) {
            schedule(AFTER_FAILURE);
        }
    }

    /** Writes what is waiting, and returns whether the store took all of it. The rest is tried again later. */
    public boolean trySend() {
        sending.lock();
        try {
            for (Kind kind : Kind.values()) {
                send(kind);
            }
            return true;
        } catch (StoreException e) {
            if (limiter.storeUp() && failures.tryAcquire()) {
                LOG.log(
                        Logger.Level.WARNING,
                        "Bans, blocks and overrides hold, but are not being listed: " + e.getMessage()
                                + failures.suppressedNote());
            }
            return false;
        } finally {
            sending.unlock();
        }
    }

    private void send(Kind kind) {
        Unsent waiting;
        Tables.Write write;
        synchronized (this) {
            waiting = unsent.get(kind);
            if (waiting == null) {
                return;
            }
            write = new Tables.Write(List.copyOf(waiting.rows.values()), false, waiting.droppedUntil);
        }
        limiter.store().tables().writeAll(kind.table(), write);
        synchronized (this) {
            write.rows().forEach(row -> waiting.rows.remove(row.id(), row));
        }
    }

    /** Returns a page of those in force, this instance's latest included. */
    public RestrictionList.Page list(@Nullable String cursor) {
        RestrictionList list = new RestrictionList(limiter.store(), cursor);
        return list.read(trySend());
    }

    void close() {
        if (!limiter.isClosed()) {
            trySend();
        }
    }
}
