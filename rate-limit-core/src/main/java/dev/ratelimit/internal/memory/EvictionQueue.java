package dev.ratelimit.internal.memory;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Queue;

/**
 * Chooses which of a segment's buckets go next, a batch at a time. Guarded by the segment's lock.
 *
 * <p>The half that was used most lately is safe, however little it is worth, or a store full of monthly quotas would forget
 * each attempt to log in at once. Of the other half, what is {@linkplain ResidentBucket#worth worth} least goes first, so a flood
 * of strangers displaces its own kind.
 */
final class EvictionQueue {

    /** The batch is one in so many of the buckets that are not safe. */
    private static final int SHARE = 4;

    /** A bucket, and when it had last been used as it was chosen. */
    private record Victim(String key, ResidentBucket bucket, int lastUsed, double worth) {}

    private final Queue<Victim> victims = new ArrayDeque<>();

    /** Returns the key of the next bucket to go, of which there must be one. {@code uses} is the segment's count of uses. */
    @SuppressWarnings("ReferenceEquality")
    String next(Map<String, ResidentBucket> buckets, int uses, long now) {
        while (true) {
            Victim victim = victims.poll();
            if (victim == null) {
                choose(buckets, uses, now);
            } else if (buckets.get(victim.key()) == victim.bucket() && victim.bucket().lastUsed == victim.lastUsed()) {
                return victim.key();
            }
        }
    }

    /** Forgets the batch, which would keep buckets from being collected that a sweep has dropped. */
    void clear() {
        victims.clear();
    }

    private void choose(Map<String, ResidentBucket> buckets, int uses, long now) {
        int[] ages = buckets.values().stream()
                .mapToInt(bucket -> age(bucket, uses))
                .sorted()
                .toArray();
        int unsafeFrom = ages[ages.length / 2];
        List<Victim> unsafe = new ArrayList<>(ages.length / 2 + 1);
        buckets.forEach((key, bucket) -> {
            if (age(bucket, uses) >= unsafeFrom) {
                unsafe.add(new Victim(key, bucket, bucket.lastUsed, bucket.worth(now)));
            }
        });
        unsafe.sort(Comparator.comparingDouble(Victim::worth));
        victims.addAll(unsafe.subList(0, Math.max(1, unsafe.size() / SHARE)));
    }

    /** The count of uses wraps around, and a bucket that has been idle for so long then passes for a recent one. */
    private static int age(ResidentBucket bucket, int uses) {
        return (uses - bucket.lastUsed) & Integer.MAX_VALUE;
    }
}
