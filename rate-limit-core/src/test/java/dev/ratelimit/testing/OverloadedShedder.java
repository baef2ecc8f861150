package dev.ratelimit.testing;

import dev.ratelimit.internal.shedding.LoadShedder;
import dev.ratelimit.internal.shedding.Priority;
import dev.ratelimit.internal.shedding.Ticket;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.atomic.AtomicLong;

/** A real shedder that has been led into an overload, and whose clock then stands still. A test says how full it is. */
public final class OverloadedShedder {
    private final AtomicLong nanos = new AtomicLong();
    private final Deque<Ticket> held = new ArrayDeque<>();
    public final LoadShedder shedder;

    public OverloadedShedder(boolean shadow) {
        shedder = new LoadShedder(nanos::get, LoadShedder.UNLIMITED_THREADS, shadow, 1);
        for (int i = 0; i < 120; i++) {
            hold(40);
            pass(2);
            hold(0);
        }
        hold(400);
        pass(10);
        hold(200);
        pass(1);
        hold(0);
        if (!shedder.isOverloaded()) {
            throw new IllegalStateException("Requests that took five times as long were not taken for an overload");
        }
    }

    private void pass(int ticks) {
        for (int i = 0; i < ticks; i++) {
            nanos.addAndGet(LoadShedder.TICK.toNanos());
            shedder.tick();
        }
    }

    /** Keeps so many requests of its own in progress. */
    public void hold(long requests) {
        while (held.size() < requests) {
            held.add(shedder.tryAdmit("held", Priority.CRITICAL, () -> "holder"));
        }
        while (held.size() > requests) {
            held.remove().end(Ticket.Result.SUCCEEDED);
        }
    }

    public long limit() {
        return shedder.limit().orElseThrow();
    }

    /** Leaves room only for priorities above this one. In shadow, only the lowest ever runs out of room. */
    public void fillUpTo(Priority priority) {
        hold(0);
        Ticket probe;
        do {
            hold(held.size() + 1);
            probe = shedder.tryAdmit("held", priority, () -> "probe");
            if (probe != null) {
                probe.end(Ticket.Result.SKIPPED);
            }
        } while (probe != null && !probe.wouldBeShed() && held.size() < 20 * limit());
    }
}
