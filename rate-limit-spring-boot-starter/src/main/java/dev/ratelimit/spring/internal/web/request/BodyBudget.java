package dev.ratelimit.spring.internal.web.request;

import dev.ratelimit.internal.event.LogThrottle;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicLong;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;

/** The memory that all requests together may fill with the bodies that rules read. Thread-safe. */
public final class BodyBudget {

    private static final Log LOG = LogFactory.getLog(BodyBudget.class);

    private final long capacity;
    private final AtomicLong used = new AtomicLong();
    private final LogThrottle shortages = new LogThrottle(Duration.ofSeconds(10));

    public BodyBudget(long capacity) {
        this.capacity = capacity;
    }

    /**
     * Takes more for a request that already holds some. A request that has the budget to itself always gets it, or one
     * that needs more than all of it would be told to retry for ever.
     */
    boolean take(long bytes, long held) {
        while (true) {
            long before = used.get();
            if (before + bytes > capacity && before > held) {
                return false;
            }
            if (used.compareAndSet(before, before + bytes)) {
                return true;
            }
        }
    }

    void giveBack(long bytes) {
        used.addAndGet(-bytes);
    }

    long used() {
        return used.get();
    }

    void logShortage() {
        if (shortages.tryAcquire()) {
            LOG.warn("Rate limit rules could not read a large body, since other requests fill the " + capacity
                    + " bytes of rate-limit.max-body-memory. Such a request gets 503, or in shadow skips the rule."
                    + " If this is normal traffic, raise that setting" + shortages.suppressedNote());
        }
    }
}
