package dev.ratelimit.internal.event;

import dev.ratelimit.Change;
import dev.ratelimit.Decision;
import dev.ratelimit.RateLimitEvent;
import dev.ratelimit.RateLimitEvent.Kind;
import dev.ratelimit.RateLimitListener;
import dev.ratelimit.Source;
import dev.ratelimit.StoreException;
import java.lang.System.Logger;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** A limiter's listeners. */
public final class Events {

    private static final Logger LOG = System.getLogger("dev.ratelimit.RateLimiter");

    private record Event(
            Kind kind,
            Source source,
            Optional<String> key,
            Optional<Decision> decision,
            Optional<Change> change,
            Optional<StoreException> error)
            implements RateLimitEvent {}

    private final List<RateLimitListener> listeners = new CopyOnWriteArrayList<>();
    private final List<Consumer<ThresholdCrossing>> thresholdListeners = new CopyOnWriteArrayList<>();
    private final LogThrottle listenerFailures = new LogThrottle(Duration.ofMinutes(1));

    public void add(RateLimitListener listener) {
        listeners.add(listener);
    }

    public void remove(RateLimitListener listener) {
        listeners.remove(listener);
    }

    /** Adds one who hears of thresholds. It may be called on an I/O thread, so it must only pass them on. */
    public void onThreshold(Consumer<ThresholdCrossing> listener) {
        thresholdListeners.add(listener);
    }

    public void crossed(ThresholdCrossing crossing) {
        thresholdListeners.forEach(listener -> listener.accept(crossing));
    }

    public boolean anyoneListens() {
        return !listeners.isEmpty();
    }

    public void decided(Decision decision) {
        publish(
                decision.allowed() ? Kind.ALLOWED : Kind.REJECTED,
                decision.source(),
                decision.key(),
                decision,
                null,
                null);
    }

    public void changed(Kind kind, String key, Change change) {
        publish(kind, change.source(), key, null, change, null);
    }

    /** Publishes an event that has neither a decision nor a change. */
    public void happened(Kind kind, Source source, @Nullable String key, @Nullable StoreException error) {
        publish(kind, source, key, null, null, error);
    }

    private void publish(
            Kind kind,
            Source source,
            @Nullable String key,
            @Nullable Decision decision,
            @Nullable Change change,
            @Nullable StoreException error) {
        Event event = new Event(
                kind,
                source,
                Optional.ofNullable(key),
                Optional.ofNullable(decision),
                Optional.ofNullable(change),
                Optional.ofNullable(error));
        for (RateLimitListener listener : listeners) {
            try {
                listener.onEvent(event);
            } catch (Throwable thrown) {
                if (listenerFailures.tryAcquire()) {
                    LOG.log(
                            Logger.Level.WARNING,
                            "A listener threw on " + kind + listenerFailures.suppressedNote(),
                            thrown);
                }
            }
        }
    }
}
