package dev.ratelimit.internal.match;

import java.util.ArrayList;
import java.util.List;

/** Builds the lists of matching, which nearly always hold one item, and then cost less than an ArrayList would. */
final class ShortLists {

    private ShortLists() {}

    /** Returns the list with one more item. It must have begun empty, and be the caller's own, since it may be changed. */
    static <T> List<T> plus(List<T> items, T item) {
        if (items.isEmpty()) {
            return List.of(item);
        }
        List<T> longer = items.size() == 1 ? new ArrayList<>(items) : items;
        longer.add(item);
        return longer;
    }
}
