package dev.ratelimit.internal.memory;

import dev.ratelimit.internal.bucket.BanRecord;
import dev.ratelimit.internal.bucket.SavedBuckets;
import dev.ratelimit.internal.journal.FrameReader;
import dev.ratelimit.internal.journal.FrameWriter;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/** A share of the keys, small enough that growing or sweeping it holds nobody up. Callers lock the segment itself. */
final class Segment {

    private final Map<String, ResidentBucket> evictable = new HashMap<>();

    private final Map<String, ResidentBucket> pinned = new HashMap<>();
    /** Buckets with permits out. Requests in progress bound their number, so they are outside the caps. */
    private final Map<String, ResidentBucket> inUse = new HashMap<>();

    /** Each goes with its bucket. */
    private final Map<String, BanRecord> banRecords = new HashMap<>();

    private final EvictionQueue evictions = new EvictionQueue();
    private final AtomicLong evictableInStore;
    private final AtomicLong pinnedInStore;
    private int uses;

    /** The buckets that were written since the last save, in that order; null without a file. */
    private @Nullable List<Map.Entry<String, ResidentBucket>> unsaved;

    Segment(AtomicLong evictableInStore, AtomicLong pinnedInStore) {
        this.evictableInStore = evictableInStore;
        this.pinnedInStore = pinnedInStore;
    }

    /** Returns a key's bucket, which counts as a use of it. */
    @Nullable
    ResidentBucket find(String key) {
        ResidentBucket bucket = evictable.get(key);
        bucket = bucket != null ? bucket : pinned.get(key);
        bucket = bucket != null ? bucket : inUse.get(key);
        if (bucket != null) {
            bucket.lastUsed = ++uses;
            bucket.usedAgain = true;
        }
        return bucket;
    }

    /** Returns a key's bucket, or a new one that is stored only once it has been filed. */
    ResidentBucket findOrNew(String key) {
        ResidentBucket bucket = find(key);
        if (bucket == null) {
            bucket = new ResidentBucket();
            bucket.lastUsed = ++uses;
        }
        return bucket;
    }

    void forEach(BiConsumer<String, ResidentBucket> visitor) {
        evictable.forEach(visitor);
        pinned.forEach(visitor);
        inUse.forEach(visitor);
    }

    int evictableCount() {
        return evictable.size();
    }

    /** Returns a key's ban counts. Its bucket must be filed afterwards. */
    BanRecord banRecord(String key) {
        return banRecords.computeIfAbsent(key, unused -> new BanRecord());
    }

    void forgetBans(String key) {
        banRecords.remove(key);
    }

    boolean isPinned(String key) {
        return pinned.containsKey(key);
    }

    /** Files a bucket that was just written where it now belongs, which is nowhere if it holds nothing. */
    void file(String key, ResidentBucket bucket, long now) {
        boolean pin = bucket.isPinned(now);
        setPresence(pinned, pinnedInStore, key, bucket, pin);
        boolean busy = !pin && bucket.holdsPermits();
        if (busy) {
            inUse.put(key, bucket);
        } else if (!inUse.isEmpty()) {
            inUse.remove(key);
        }
        setPresence(evictable, evictableInStore, key, bucket, !pin && !busy && !dropIfIdle(key, bucket, now));
    }

    void trackChanges() {
        unsaved = new ArrayList<>();
    }

    /** Notes a write for the file. A bucket that it has left empty is saved so, which takes the place of what was there. */
    void changed(String key, ResidentBucket bucket) {
        if (unsaved != null && !bucket.unsaved) {
            bucket.unsaved = true;
            unsaved.add(Map.entry(key, bucket));
        }
    }

    void saveChanges(FrameWriter out) {
        if (unsaved != null && !unsaved.isEmpty()) {
            for (Map.Entry<String, ResidentBucket> changed : unsaved) {
                changed.getValue().unsaved = false;
                save(changed.getKey(), changed.getValue(), false, out);
            }
            trackChanges();
        }
    }

    void saveWhole(String key, FrameWriter out) {
        save(key, findOrNew(key), true, out);
    }

    void saveAll(FrameWriter out) {
        forEach((key, bucket) -> save(key, bucket, true, out));
    }

    private void save(String key, ResidentBucket bucket, boolean whole, FrameWriter out) {
        out.text(key);
        SavedBuckets.write(bucket, whole, out);
        out.accept(bucket.savedWorth());
        BanRecord bans = banRecords.isEmpty() ? null : banRecords.get(key);
        out.accept(bans == null ? 0 : 1);
        if (bans != null) {
            bans.save(out);
        }
    }

    /** Reads what follows a key in the file, in place of whatever came before for it. */
    void load(String key, FrameReader in, long now) {
        ResidentBucket bucket = new ResidentBucket();
        SavedBuckets.read(bucket, () -> find(key), in);
        bucket.loadWorth(in.getAsLong());
        bucket.lastUsed = ++uses;
        if (in.getAsLong() != 0) {
            banRecord(key).load(in);
        } else if (!banRecords.isEmpty()) {
            forgetBans(key);
        }
        file(key, bucket, now);
    }

    /** Tells whether a bucket can go, and drops its ban counts if so. */
    private boolean dropIfIdle(String key, ResidentBucket bucket, long now) {
        boolean idle = bucket.isIdle(now);
        // A look-up would fetch the key's text from memory, which a sweep of buckets without bans need not wait for.
        if (!idle || banRecords.isEmpty()) {
            return idle;
        }
        BanRecord record = banRecords.get(key);
        if (record != null && record.remembersBans(now)) {
            return false;
        }
        banRecords.remove(key);
        return true;
    }

    /** Evicts one bucket, of which there must be one. Returns whether it still held anything. */
    boolean evictOne(long now) {
        String key = evictions.next(evictable, uses, now);
        ResidentBucket bucket = Objects.requireNonNull(evictable.remove(key));
        evictableInStore.decrementAndGet();
        banRecords.remove(key);
        return !bucket.isIdle(now);
    }

    void dropIdle(long now) {
        int before = evictable.size();
        evictable.entrySet().removeIf(entry -> dropIfIdle(entry.getKey(), entry.getValue(), now));
        evictableInStore.addAndGet((long) evictable.size() - before);
        if (evictable.size() < before / 2) {
            evictions.clear();
        }
    }

    void unpinExpired(long now) {
        pinned.entrySet().stream()
                .filter(entry -> !entry.getValue().isPinned(now))
                .map(Map.Entry::copyOf)
                .toList()
                .forEach(entry -> file(entry.getKey(), entry.getValue(), now));
    }

    private static void setPresence(
            Map<String, ResidentBucket> map, AtomicLong count, String key, ResidentBucket bucket, boolean present) {
        if (present && map.put(key, bucket) == null) {
            count.incrementAndGet();
        } else if (!present && map.remove(key) != null) {
            count.decrementAndGet();
        }
    }
}
