package dev.ratelimit.internal.store;

import java.time.Duration;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Asks a store for one page of the keys of its buckets. A quota that holds only credits or kept usage counts as a bucket.
 *
 * @param cursor from the page before, or null for the first
 */
public record KeySearch(Predicate<String> wanted, @Nullable String cursor) {

    private static final int ENOUGH_KEYS = 50;
    private static final long LONGEST_PAGE_NANOS = Duration.ofMillis(400).toNanos();

    /** A page may be empty although more follow. The last has no cursor. */
    public record Page(List<String> keys, @Nullable String cursor) {}

    /** Where few keys are wanted among many, a page ends after a time although it is not full. */
    public static boolean pageIsOver(List<String> found, long startNanos) {
        return found.size() >= ENOUGH_KEYS || System.nanoTime() - startNanos >= LONGEST_PAGE_NANOS;
    }
}
