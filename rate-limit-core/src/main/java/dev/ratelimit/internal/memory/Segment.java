package dev.ratelimit.internal.memory;

import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/** A share of the keys, small enough that growing or sweeping it holds nobody up. Callers lock the segment itself. */
final class Segment {

    private static final int MAX_EVICTION_STEPS = 16;

    /** In the order in which eviction looks at them. */
    private final Map<String, StoredBucket> evictable = new LinkedHashMap<>();

    private final Map<String, StoredBucket> pinned = new HashMap<>();
    /** Buckets with permits out. Requests in progress bound their number, so they are outside the caps. */
    private final Map<String, StoredBucket> inUse = new HashMap<>();

    /** Each goes with its bucket. */
    private final Map<String, BanRecord> banRecords = new HashMap<>();

    private final AtomicLong evictableInStore;
    private final AtomicLong pinnedInStore;

    Segment(AtomicLong evictableInStore, AtomicLong pinnedInStore) {
        this.evictableInStore = evictableInStore;
        this.pinnedInStore = pinnedInStore;
    }

    @Nullable
    StoredBucket find(String key) {
        StoredBucket bucket = evictable.get(key);
        bucket = bucket != null ? bucket : pinned.get(key);
        return bucket != null ? bucket : inUse.get(key);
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
    void file(String key, StoredBucket bucket, long now) {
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

    /** Tells whether a bucket can go, and drops its ban counts if so. */
    private boolean dropIfIdle(String key, StoredBucket bucket, long now) {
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

    /**
     * Evicts one bucket, and tells whether there was any. Those that were used again get a second chance; of two that were not, the one
     * that is full sooner goes, so a flood of one-off keys displaces its own kind rather than an exhausted client.
     */
    boolean evictOne() {
        Map.Entry<String, StoredBucket> victim = null;
        boolean victimWasUsed = true;
        int unusedSeen = 0;
        for (int steps = Math.min(MAX_EVICTION_STEPS, evictable.size()); steps > 0 && unusedSeen < 2; steps--) {
            Map.Entry<String, StoredBucket> eldest = requeueEldest();
            StoredBucket bucket = eldest.getValue();
            if (victim == null
                    || (victimWasUsed == bucket.usedAgain
                            ? bucket.harmlessAt() < victim.getValue().harmlessAt()
                            : victimWasUsed)) {
                victim = eldest;
                victimWasUsed = bucket.usedAgain;
            }
            unusedSeen += bucket.usedAgain ? 0 : 1;
            bucket.usedAgain = false;
        }
        if (victim != null) {
            setPresence(evictable, evictableInStore, victim.getKey(), victim.getValue(), false);
            banRecords.remove(victim.getKey());
        }
        return victim != null;
    }

    void dropIdle(long now) {
        int before = evictable.size();
        evictable.entrySet().removeIf(entry -> dropIfIdle(entry.getKey(), entry.getValue(), now));
        evictableInStore.addAndGet((long) evictable.size() - before);
    }

    void unpinExpired(long now) {
        pinned.entrySet().stream()
                .filter(entry -> !entry.getValue().isPinned(now))
                .map(Map.Entry::copyOf)
                .toList()
                .forEach(entry -> file(entry.getKey(), entry.getValue(), now));
    }

    private Map.Entry<String, StoredBucket> requeueEldest() {
        Map.Entry<String, StoredBucket> eldest =
                Map.Entry.copyOf(evictable.entrySet().iterator().next());
        evictable.remove(eldest.getKey());
        evictable.put(eldest.getKey(), eldest.getValue());
        return eldest;
    }

    private static void setPresence(
            Map<String, StoredBucket> map, AtomicLong count, String key, StoredBucket bucket, boolean present) {
        if (present && map.put(key, bucket) == null) {
            count.incrementAndGet();
        } else if (!present && map.remove(key) != null) {
            count.decrementAndGet();
        }
    }
}
