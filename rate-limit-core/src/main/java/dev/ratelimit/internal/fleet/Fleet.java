package dev.ratelimit.internal.fleet;

import dev.ratelimit.Source;
import dev.ratelimit.StoreException;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.event.LogThrottle;
import dev.ratelimit.internal.http.IpRange;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.table.Row;
import dev.ratelimit.internal.table.Table;
import dev.ratelimit.internal.table.Tables;
import java.lang.System.Logger;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * This instance's part in a fleet. Requests read a copy of the operators' directives, and never wait for it to be renewed. The
 * copy stays in force while the store is down. Thread-safe.
 */
public final class Fleet implements AutoCloseable {

    private static final Logger LOG = System.getLogger("dev.ratelimit.RateLimiter");
    private static final Duration PAUSE = Duration.ofMillis(800);

    /** What requests read. The offset leads from this instance's clock to the store's. */
    private record Known(Directives directives, Map<String, Row> blocks, long offset) {}

    private final Limiter limiter;
    private final Tables tables;
    private final boolean shared;
    private final Restrictions restrictions;
    private final Reports reports;
    private final Poller poller;
    private final LogThrottle failures = new LogThrottle(Duration.ofMinutes(1));

    /** Guards the two copies. Not a monitor, which would pin a virtual thread while the store is asked. */
    private final ReentrantLock reading = new ReentrantLock();

    private final TableCopy directives;
    private final TableCopy blocks;

    private volatile Known known = new Known(Directives.NONE, Map.of(), 0);

    /** Whether it has asked without a break since it last got an answer, so that its copy lacks no clearing. */
    private volatile boolean following;

    private volatile @Nullable String failure;

    public Fleet(Limiter limiter) {
        this(limiter, PAUSE);
    }

    Fleet(Limiter limiter, Duration pause) {
        this.limiter = limiter;
        this.tables = limiter.store().tables();
        this.shared = limiter.source() != Source.MEMORY;
        this.directives = new TableCopy(tables, Table.DIRECTIVES);
        this.blocks = new TableCopy(tables, Table.BLOCKS);
        this.restrictions = Restrictions.keptFor(limiter);
        this.reports = new Reports(tables, this::now);
        this.poller = new Poller(pause, this::poll, () -> following = false);
    }

    public Restrictions restrictions() {
        return restrictions;
    }

    public Reports reports() {
        return reports;
    }

    /** Returns the time on the store's clock, in microseconds. */
    public long now() {
        return Micros.of(limiter.now()) + known.offset;
    }

    public RuleChanges ruleChanges() {
        Known now = inUse();
        return now.directives.ofRules.isEmpty()
                ? RuleChanges.NONE
                : new RuleChanges(now.directives.ofRules, now.blocks, now());
    }

    /** Tells whether any client may be denied, so that a request's address is worth finding. */
    public boolean denies() {
        return inUse().directives.denies;
    }

    public @Nullable Directive denialOf(IpRange client) {
        return known.directives.denialOf(client, this::now);
    }

    public List<Directive> inForce() {
        long now = now();
        return known.directives.all.stream().filter(one -> one.until() > now).toList();
    }

    /** Returns why the latest attempt to read the directives or to report failed, if it did. */
    public @Nullable String failure() {
        return failure;
    }

    /** In memory, every directive is this instance's own. Only the blocks that an observed rule heeds can change unseen. */
    private Known inUse() {
        Known now = known;
        if (shared || !now.directives.ofRules.isEmpty()) {
            poller.noteUse();
        }
        return now;
    }

    /** Stores directives, and has them in force here when it returns. Returns how many changed anything. */
    public int issue(List<Directive> some) {
        return write(some.stream().map(Directive::row).toList());
    }

    /** Ends the directives with some ids, and returns how many there were. */
    public int clear(List<String> ids) {
        return write(ids.stream().map(Row::removal).toList());
    }

    private int write(List<Row> rows) {
        int changed = tables.writeAll(Table.DIRECTIVES, new Tables.Write(rows, false, 0));
        refresh();
        return changed;
    }

    /** Reads the directives now, or throws. */
    public void refresh() {
        reading.lock();
        try {
            long before = Micros.of(limiter.now());
            Tables.Page head = directives.head();
            // Clocks that agree to within the call's duration count as the same.
            long offset = head.now() - Math.max(before, Math.min(head.now(), Micros.of(limiter.now())));
            head = restoreIfLost(head);
            Directives current = directives.catchUpWith(head)
                    ? new Directives(directives.rows().values())
                    : known.directives;
            try {
                if (current.observesAt(head.now())) {
                    blocks.catchUpWith(blocks.head());
                }
            } finally {
                known = new Known(current, blocks.rows(), offset);
            }
        } finally {
            reading.unlock();
        }
    }

    /** A Redis that restarts without its data must not let a denied range back in. */
    private Tables.Page restoreIfLost(Tables.Page head) {
        List<Row> lost = following ? directives.rowsLostBy(head) : List.of();
        if (lost.isEmpty()) {
            return head;
        }
        int restored = tables.writeAll(Table.DIRECTIVES, new Tables.Write(lost, true, 0));
        if (restored > 0) {
            LOG.log(
                    Logger.Level.WARNING,
                    "Redis had lost " + restored
                            + " changes of rules and denials, which this instance has stored again");
        }
        return directives.head();
    }

    /** Reads the directives if the store answers, and otherwise keeps the copy. Returns whether it did. */
    public boolean tryRefresh() {
        return attempt(this::refresh);
    }

    private void poll() {
        attempt(() -> {
            refresh();
            following = true;
            if (shared) {
                reports.sendIfDue();
            }
        });
    }

    private boolean attempt(Runnable work) {
        try {
            work.run();
            failure = null;
            return true;
        } catch (RuntimeException e) {
            failure = e instanceof StoreException ? e.getMessage() : e.toString();
            // An outage has a line of its own.
            if (limiter.storeUp() && !limiter.isClosed() && failures.tryAcquire()) {
                LOG.log(
                        Logger.Level.WARNING,
                        "This instance keeps the changes of rules and the denials that it has, and may be missing from the fleet's overview: "
                                + failure + failures.suppressedNote());
            }
            return false;
        }
    }

    @Override
    public void close() {
        poller.stop();
        restrictions.close();
        reports.withdraw();
    }
}
