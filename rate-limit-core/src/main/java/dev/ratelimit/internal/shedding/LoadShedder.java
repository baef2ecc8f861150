package dev.ratelimit.internal.shedding;

import java.time.Duration;
import java.util.Map;
import java.util.OptionalLong;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.LongAdder;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.LongSupplier;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Admits requests or sheds them. {@link AdaptiveLimit} says how much may be in progress, and {@link Precedence} who goes without.
 * Thread-safe. While the service is calm and has room, no client is named, and only a request that finds a tick due waits
 * for the lock.
 *
 * <p>Somebody must call {@link #tick} every {@link #TICK}, since a longer silence is taken for a pause of the JVM.
 */
public final class LoadShedder {
    public static final Duration TICK = Duration.ofMillis(50);

    /** For a server that starts a thread for each request. */
    public static final int UNLIMITED_THREADS = Integer.MAX_VALUE;

    /** Further routes are limited like the others, but their latencies are not followed. */
    static final int MAX_ROUTES = 10_000;

    private static final double TICK_SECONDS = TICK.toMillis() / 1e3;
    private static final double SHORTEST_PAUSE = 0.1;

    /** For this many seconds after a request of some priority, room is kept for more of its kind. */
    private static final double PRIORITY_MEMORY = 60;

    private final LongSupplier nanoTime;
    private final long origin;
    private final int threads;
    private final boolean shadow;
    private final Map<Object, RouteLatency> routes = new ConcurrentHashMap<>();
    private final AtomicInteger inProgress = new AtomicInteger();
    private final AtomicInteger suspended = new AtomicInteger();
    private final LongAdder ended = new LongAdder();

    /** Not a monitor, which would pin a virtual thread. It guards all that follows, and volatile fields are read without it. */
    private final ReentrantLock lock = new ReentrantLock();

    private final AdaptiveLimit adaptive;
    private final ClientLoads clients;
    private volatile @Nullable Precedence precedence;
    private volatile double limit = Double.POSITIVE_INFINITY;
    private volatile double tickedAt;
    private volatile Priority highest = Priority.LOW;
    private volatile double highestSeenAt;
    private long endedAtTick;
    private long shed;

    /**
     * Starts out calm, and with no limit.
     *
     * @param threads how many requests the server can run at once. Further ones queue where the shedder cannot see them
     * @param seed should be secret from clients
     */
    public LoadShedder(LongSupplier nanoTime, int threads, boolean shadow, long seed) {
        this.nanoTime = nanoTime;
        this.origin = nanoTime.getAsLong();
        this.threads = threads;
        this.shadow = shadow;
        this.adaptive = new AdaptiveLimit(routes.values(), shadow);
        this.clients = new ClientLoads(seed);
    }

    /**
     * Returns null if the request is shed.
     *
     * @param route equal for requests that do the same work. It must come from the application, and never from a client's text
     */
    public @Nullable Ticket tryAdmit(Object route, Priority priority, Supplier<String> client) {
        double now = now();
        tickIfDue(now);
        noteInUse(priority, now);
        RouteLatency latency = latencyOf(route);
        if (precedence == null && (priority == highest || inProgress.get() < burstOf(priority))) {
            return new Ticket(this, latency, now, inProgress.incrementAndGet(), Ticket.NO_CLIENT, false);
        }
        int slots = clients.slotsOf(client.get());
        lock.lock();
        try {
            boolean fits = inProgress.get() < Math.round(ceiling(priority, slots));
            if (!fits) {
                adaptive.onShed();
                shed++;
            }
            if (!fits && !shadow) {
                return null;
            }
            clients.changeInProgress(slots, 1);
            return new Ticket(this, latency, now, inProgress.incrementAndGet(), slots, !fits);
        } finally {
            lock.unlock();
        }
    }

    /** The time is renewed only once a second, so that requests on different cores do not all write to one field. */
    private void noteInUse(Priority priority, double now) {
        int order = priority.compareTo(highest);
        if (order > 0 || now - highestSeenAt > (order == 0 ? 1 : PRIORITY_MEMORY)) {
            highest = priority;
            highestSeenAt = now;
        }
    }

    /**
     * A spike fills the queue before any latency can show it, so even a calm service bounds what the lower priorities may
     * take. The highest priority that is in use is shed only on evidence.
     */
    private double burstOf(Priority priority) {
        return priority == Priority.LOW ? limit : 1.25 * limit;
    }

    private double ceiling(Priority priority, int clientSlots) {
        Precedence ranks = precedence;
        double ceiling = ranks == null
                ? priority.compareTo(highest) >= 0 ? Double.POSITIVE_INFINITY : burstOf(priority)
                : ranks.ask(priority, clientSlots, limit, adaptive.isDipping(), suspended.get() + (double) threads);
        return priority == Priority.CRITICAL ? Double.POSITIVE_INFINITY : ceiling;
    }

    private @Nullable RouteLatency latencyOf(Object route) {
        RouteLatency known = routes.get(route);
        return known != null || routes.size() >= MAX_ROUTES
                ? known
                : routes.computeIfAbsent(route, first -> new RouteLatency());
    }

    void moved(Ticket ticket, Ticket.State from, Ticket.State to) {
        int change = to.inProgress - from.inProgress;
        inProgress.addAndGet(change);
        if (to.suspended != from.suspended) {
            suspended.addAndGet(to.suspended - from.suspended);
        }
        if (ticket.clientSlots != Ticket.NO_CLIENT) {
            lock.lock();
            try {
                clients.changeInProgress(ticket.clientSlots, change);
            } finally {
                lock.unlock();
            }
        }
    }

    /** A latency that cannot be noted at once is left out, since a busy service has plenty of others. */
    void ended(Ticket ticket, Ticket.Result result, double awaitedClient, boolean counted) {
        double now = now();
        tickIfDue(now);
        ended.increment();
        if (ticket.route != null && result != Ticket.Result.SKIPPED && lock.tryLock()) {
            try {
                double latency = Math.max(0, now - ticket.start - awaitedClient);
                adaptive.onEnd(
                        now,
                        new Sample(
                                ticket.route,
                                ticket.start,
                                latency,
                                ticket.inProgressAtStart,
                                inProgress.get() + 1,
                                result == Ticket.Result.FAILED,
                                counted));
            } finally {
                lock.unlock();
            }
        }
    }

    public void tick() {
        tickIfDue(now());
    }

    /** Requests tick as well, since the timer's thread may be starved by the very load that is to be shed. */
    private void tickIfDue(double now) {
        if (now - tickedAt < 0.8 * TICK_SECONDS) {
            return;
        }
        lock.lock();
        try {
            double elapsed = now - tickedAt;
            if (elapsed >= 0.8 * TICK_SECONDS) {
                advance(now, elapsed);
                tickedAt = now;
            }
        } finally {
            lock.unlock();
        }
    }

    private void advance(double now, double elapsed) {
        if (elapsed > TICK_SECONDS + SHORTEST_PAUSE) {
            adaptive.onPause(now, elapsed);
        }
        long endedNow = ended.sum();
        int withoutThread = suspended.get();
        adaptive.onTick(now, inProgress.get(), inProgress.get() - withoutThread >= 0.95 * threads, endedNow, shed);
        Precedence ranks = precedence;
        if (ranks != null && !adaptive.isDipping()) {
            ranks.update(elapsed, endedNow - endedAtTick, adaptive.usualLatency());
        }
        endedAtTick = endedNow;

        limit = adaptive.isOverloaded()
                ? Math.min(
                        adaptive.limit(now), Precedence.MARGINAL_SHARE_OF_THREADS * (withoutThread + (double) threads))
                : adaptive.limit(now);
        precedence = !adaptive.isOverloaded() ? null : ranks != null ? ranks : new Precedence(clients, shadow);
    }

    /** Returns the seconds since the shedder was made. */
    double now() {
        return (double) (nanoTime.getAsLong() - origin) / 1e9;
    }

    public int inProgress() {
        return inProgress.get();
    }

    /** Returns nothing during the first seconds of traffic. */
    public OptionalLong limit() {
        double current = limit;
        return Double.isInfinite(current) ? OptionalLong.empty() : OptionalLong.of(Math.round(current));
    }

    public boolean isOverloaded() {
        return precedence != null;
    }

    public boolean isShadow() {
        return shadow;
    }

    int routeCount() {
        return routes.size();
    }
}
