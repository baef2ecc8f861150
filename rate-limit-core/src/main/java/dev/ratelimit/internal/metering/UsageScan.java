package dev.ratelimit.internal.metering;

import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Asks a store for one page of the kept usage of some quotas. A window in which nothing stands charged is left out.
 *
 * @param keyPart a text that each wanted key holds, by which a store can pass over the others quickly
 * @param at a time in the wanted windows
 * @param now by which usage has expired
 * @param cursor from the page before, or null for the first
 * @param rows about how many make a page
 */
public record UsageScan(
        String keyPart,
        Predicate<String> keys,
        long at,
        long now,
        @Nullable String cursor,
        int rows) {

    /** A page may be empty although more follow. The last has no cursor. */
    public record Page(List<WindowUsage> rows, @Nullable String cursor) {}

    public static IllegalArgumentException badCursor() {
        return new IllegalArgumentException(
                "The cursor is not one that this store gave; pass a page's 'next' as it is");
    }
}
