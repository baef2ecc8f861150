package dev.ratelimit.internal.charge;

import dev.ratelimit.internal.event.LogThrottle;
import dev.ratelimit.internal.text.Text;
import java.lang.System.Logger;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Lets a request wait while the tokens that it needs are held by logins whose credentials are still being checked.
 * Rejecting it would refuse a good customer with many calls in progress, and admitting it would let a guesser exceed
 * the limit. Only the first in a key's line asks the store, which is also how it hears of other instances' logins.
 *
 * <p>Nobody gives up while their line moves: a busy server is slow, and its customers have done nothing wrong. Nor does
 * one key's line bear on another's. Thread-safe.
 */
final class LoginLines {

    private static final Logger LOG = System.getLogger("dev.ratelimit.RateLimiter");

    private static final long FIRST_PAUSE = TimeUnit.MICROSECONDS.toNanos(500);
    private static final long LONGEST_PAUSE = TimeUnit.MILLISECONDS.toNanos(10);

    /** Each waiter keeps one of the server's threads, so those behind this many on one key have less patience. */
    private static final int LONG_LINE = 64;

    private static final int LESS_PATIENCE = 4;

    /** After a wait in vain, such as for a login that a client keeps open on purpose, nobody waits on that key. */
    private static final long COOL_DOWN = TimeUnit.SECONDS.toNanos(10);

    private static final int COOL_DOWN_SLOTS = 1024;

    /** Its length and its last place change only inside the map's atomic steps. */
    private static final class Line {
        int length;
        CompletableFuture<Void> last = CompletableFuture.completedFuture(null);
        volatile long movedAt = System.nanoTime();
    }

    /** One waiter's place in a line. */
    private final class Place {
        final long joinedAt = System.nanoTime();

        /** Completes when this waiter has left, and so have all before it. */
        final CompletableFuture<Void> cleared = new CompletableFuture<>();

        final Line line;
        final CompletableFuture<Void> ahead;
        final long patience;

        Place(Line line) {
            this.line = line;
            this.ahead = line.last;
            this.patience = ++line.length > LONG_LINE ? maxWait / LESS_PATIENCE : maxWait;
            line.last = cleared;
        }

        long timeLeft() {
            long now = System.nanoTime();
            return Thread.currentThread().isInterrupted() ? 0 : patience - Math.min(now - joinedAt, now - line.movedAt);
        }
    }

    private record CoolDown(String key, long until) {}

    private final long maxWait;
    private final ConcurrentHashMap<String, Line> lines = new ConcurrentHashMap<>();
    private final AtomicReferenceArray<@Nullable CoolDown> coolDowns = new AtomicReferenceArray<>(COOL_DOWN_SLOTS);
    private final LogThrottle givingUp = new LogThrottle(Duration.ofSeconds(10));

    /** Takes how long a request waits in a line that does not move. */
    LoginLines(Duration maxWait) {
        this.maxWait = maxWait.toNanos();
    }

    /** Asks until the answer is no reason to wait, or the time is up, and returns the last answer. */
    <T> T decide(String key, Supplier<T> ask, Predicate<T> worthWaiting) {
        if (isCoolingDown(key)) {
            return ask.get();
        }
        // Whoever finds a line joins it. Asking first would take each returned token before the line saw it.
        if (!lines.containsKey(key)) {
            T answer = ask.get();
            if (!worthWaiting.test(answer)) {
                return answer;
            }
        }
        Place place = join(key);
        try {
            T answer = waitIn(place, ask, worthWaiting);
            if (worthWaiting.test(answer)) {
                giveUp(key, place);
            }
            return answer;
        } finally {
            var unused = place.ahead.thenRun(() -> place.cleared.complete(null));
            lines.computeIfPresent(key, (same, line) -> --line.length == 0 ? null : line);
        }
    }

    private Place join(String key) {
        Place[] joined = new Place[1];
        lines.compute(key, (same, known) -> {
            joined[0] = new Place(known == null ? new Line() : known);
            return joined[0].line;
        });
        return joined[0];
    }

    private static <T> T waitIn(Place place, Supplier<T> ask, Predicate<T> worthWaiting) {
        Thread waiter = Thread.currentThread();
        if (!place.ahead.isDone()) {
            var unused = place.ahead.thenRun(() -> LockSupport.unpark(waiter));
        }
        while (!place.ahead.isDone() && place.timeLeft() > 0) {
            LockSupport.parkNanos(place.timeLeft());
        }
        for (long pause = FIRST_PAUSE; ; pause = Math.min(2 * pause, LONGEST_PAUSE)) {
            T answer = ask.get();
            if (!worthWaiting.test(answer)) {
                place.line.movedAt = System.nanoTime();
                return answer;
            }
            if (place.timeLeft() <= 0) {
                return answer;
            }
            LockSupport.parkNanos(pause);
        }
    }

    private void giveUp(String key, Place place) {
        if (System.nanoTime() - place.line.movedAt >= maxWait) {
            coolDowns.set(slot(key), new CoolDown(key, System.nanoTime() + COOL_DOWN));
        }
        if (givingUp.tryAcquire()) {
            LOG.log(
                    Logger.Level.WARNING,
                    "A request was rejected although its credential may be right: requests in progress hold the"
                            + " tokens of '" + Text.printable(key)
                            + "', and none returned while it waited. Anonymous requests with"
                            + " a body hold theirs to the end, so exempt slow public paths from the rule, or raise its limit or"
                            + " max-login-wait" + givingUp.suppressedNote());
        }
    }

    private boolean isCoolingDown(String key) {
        CoolDown last = coolDowns.get(slot(key));
        return last != null && last.key().equals(key) && System.nanoTime() - last.until() < 0;
    }

    private static int slot(String key) {
        return Math.floorMod(key.hashCode(), COOL_DOWN_SLOTS);
    }
}
