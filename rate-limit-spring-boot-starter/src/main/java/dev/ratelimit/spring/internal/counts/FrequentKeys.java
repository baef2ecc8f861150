package dev.ratelimit.spring.internal.counts;

import dev.ratelimit.spring.internal.counts.Tally.TopKey;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.concurrent.atomic.LongAdder;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Finds the most frequent keys of a stream in fixed memory and without a lock.
 *
 * <p>A key hashes to a set of four slots. If it holds one, it adds to a striped counter, so a flood on one key does not
 * contend. If not, it wears down the weakest key of the set by one, and takes that slot once nothing is left of it (as
 * in the Misra-Gries summary). A flood of distinct keys therefore churns through one slot a set and leaves the stronger
 * keys alone. A count starts when its key takes a slot, so it can be too low but never too high.
 */
final class FrequentKeys {

    static final int CAPACITY = 1024;

    private static final int WAYS = 4;
    private static final int SET_BITS = Integer.numberOfTrailingZeros(CAPACITY / WAYS);

    private static final class Slot {
        final String rule;
        final String key;
        final LongAdder seen = new LongAdder();
        final AtomicLong wear = new AtomicLong();

        Slot(String rule, String key) {
            this.rule = rule;
            this.key = key;
            seen.increment();
        }

        long strength() {
            return seen.sum() - wear.get();
        }
    }

    private final AtomicReferenceArray<Slot> slots = new AtomicReferenceArray<>(CAPACITY);
    private final long multiplier;

    /** Takes a seed that clients cannot know, or they could pick keys that crowd a chosen one out of its set. */
    FrequentKeys(long seed) {
        this.multiplier = (seed * 0x9E3779B97F4A7C15L) | 1;
    }

    void add(String rule, String key) {
        int first = setOf(key) * WAYS;
        for (int i = first; i < first + WAYS; i++) {
            Slot slot = slots.get(i);
            if (slot == null) {
                slot = slots.compareAndExchange(i, null, new Slot(rule, key));
                if (slot == null) {
                    return;
                }
            }
            if (slot.key.equals(key)) {
                slot.seen.increment();
                return;
            }
        }
        challengeWeakest(first, rule, key);
    }

    /** Returns what is held, in no order. A key that two threads brought in at once may come twice. */
    Stream<TopKey> counts() {
        return IntStream.range(0, CAPACITY)
                .mapToObj(slots::get)
                .filter(Objects::nonNull)
                .map(slot -> new TopKey(slot.rule, slot.key, slot.seen.sum()));
    }

    private void challengeWeakest(int first, String rule, String key) {
        int weakest = first;
        long least = Long.MAX_VALUE;
        Slot holder = slots.get(first);
        for (int i = first; i < first + WAYS; i++) {
            Slot slot = slots.get(i);
            long strength = slot.strength();
            if (strength < least) {
                weakest = i;
                least = strength;
                holder = slot;
            }
        }
        if (least > 0) {
            holder.wear.incrementAndGet();
        } else {
            slots.compareAndSet(weakest, holder, new Slot(rule, key));
        }
    }

    private int setOf(String key) {
        long hash = 0;
        for (int i = 0; i < key.length(); i++) {
            hash = (Long.rotateLeft(hash, 5) ^ key.charAt(i)) * multiplier;
        }
        return (int) (hash >>> (Long.SIZE - SET_BITS));
    }
}
