package dev.ratelimit.internal.memory;

import dev.ratelimit.internal.bucket.QuotaAccount;
import dev.ratelimit.internal.metering.UsageScan;
import dev.ratelimit.internal.metering.WindowUsage;
import dev.ratelimit.internal.store.KeySearch;
import dev.ratelimit.internal.table.Restriction;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiConsumer;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Goes through the buckets for one page, with one segment locked at a time. The cursor is the number of segments and the next
 * one's index. A key never leaves its segment.
 */
final class SegmentWalk {

    private final Segment[] segments;
    private int next;

    SegmentWalk(Segment[] segments, @Nullable String cursor) {
        if (cursor != null && !cursor.matches(segments.length + "\\.\\d{1,5}")) {
            throw UsageScan.badCursor();
        }
        this.segments = segments;
        this.next = cursor == null ? 0 : Integer.parseInt(cursor.substring(cursor.indexOf('.') + 1));
    }

    UsageScan.Page usage(UsageScan scan) {
        List<WindowUsage> rows = new ArrayList<>();
        walk(() -> rows.size() >= scan.rows(), (key, bucket) -> {
            QuotaAccount account = bucket.account();
            WindowUsage row = account == null ? null : account.usage(key, scan.at(), scan.now());
            if (row != null && scan.keys().test(key)) {
                rows.add(row);
            }
        });
        return new UsageScan.Page(rows, cursor());
    }

    KeySearch.Page keys(KeySearch search, long now) {
        List<String> keys = new ArrayList<>();
        long start = System.nanoTime();
        walk(() -> KeySearch.pageIsOver(keys, start), (key, bucket) -> {
            if (search.wanted().test(key) && !bucket.isIdle(now)) {
                keys.add(key);
            }
        });
        return new KeySearch.Page(keys, cursor());
    }

    List<Restriction> restrictions(long now) {
        List<Restriction> all = new ArrayList<>();
        walk(() -> false, (key, bucket) -> bucket.addRestrictions(key, now, all));
        return all;
    }

    private void walk(BooleanSupplier isOver, BiConsumer<String, ResidentBucket> visitor) {
        for (boolean over = false; next < segments.length && !over; over = isOver.getAsBoolean()) {
            Segment segment = segments[next++];
            synchronized (segment) {
                segment.forEach(visitor);
            }
        }
    }

    private @Nullable String cursor() {
        return next < segments.length ? segments.length + "." + next : null;
    }
}
