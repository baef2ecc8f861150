package dev.ratelimit.spring.internal.web.shed;

import dev.ratelimit.internal.match.Matches;
import dev.ratelimit.internal.match.Ranking;
import dev.ratelimit.internal.pattern.PathPattern;
import dev.ratelimit.internal.shedding.LoadShedder;
import dev.ratelimit.internal.shedding.Ticket;
import dev.ratelimit.internal.store.Background;
import dev.ratelimit.internal.store.Replies;
import jakarta.servlet.http.HttpServletResponse;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The application's load shedder, with the heartbeat that it needs. */
public final class Shedding implements AutoCloseable {
    /** Work that takes less, in seconds, cannot hold a carrier thread for long enough to hide a queue. */
    private static final double WORTH_A_YIELD = 0.001;

    private final LoadShedder shedder;
    private final List<PathPattern> monitors;
    private volatile boolean closed;

    /** Takes the paths of the actuator, since an overloaded instance must still say how it is. */
    public Shedding(LoadShedder shedder, List<PathPattern> monitors) {
        this.shedder = shedder;
        this.monitors = monitors;
        beat();
    }

    private void beat() {
        if (!closed) {
            Background.onTimerAfter(LoadShedder.TICK).execute(this::beat);
            shedder.tick();
        }
    }

    public LoadShedder shedder() {
        return shedder;
    }

    /** Tells whether the request is never shed, and does not count. */
    public boolean spares(Matches matches) {
        return matches.excluded() || (!monitors.isEmpty() && matches.isOnAnyOf(monitors));
    }

    /** Returns null if the request is shed. */
    @SuppressWarnings("ThreadPriorityCheck") // Nothing is wrong if the scheduler ignores the yield.
    public @Nullable Ticket tryAdmit(Object route, Ranking ranking, Matches matches) {
        Ticket ticket = shedder.tryAdmit(route, ranking.priority(), () -> matches.client(ranking));
        // A virtual thread that computes is never interrupted, so a full CPU would show two requests in
        // progress and hide thousands that have not started. Going to the back of that queue once makes
        // it part of the latency.
        if (ticket != null && ticket.usualLatency() >= WORTH_A_YIELD && Replies.isVirtual(Thread.currentThread())) {
            Thread.yield();
        }
        return ticket;
    }

    /** A client can choose a quick refusal or a 304, so those must not teach what a route usually takes. */
    public static Ticket.Result resultOf(int status) {
        if (status >= HttpServletResponse.SC_INTERNAL_SERVER_ERROR) {
            return Ticket.Result.FAILED;
        }
        boolean skipped = status >= HttpServletResponse.SC_BAD_REQUEST || status == HttpServletResponse.SC_NOT_MODIFIED;
        return skipped ? Ticket.Result.SKIPPED : Ticket.Result.SUCCEEDED;
    }

    @Override
    public void close() {
        closed = true;
    }
}
