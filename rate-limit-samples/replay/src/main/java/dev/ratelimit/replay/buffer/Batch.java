package dev.ratelimit.replay.buffer;

import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.stream.IntStream;

/** The records that a {@link Sorter} holds in memory, in flat arrays that give the garbage collector no work. */
final class Batch {

    private static final int DIGIT_BITS = 11;
    private static final int DIGITS = 1 << DIGIT_BITS;

    private byte[] content = new byte[1024];
    private long[] orders = new long[64];

    /** Where each record starts, and after the last one, where it ends. */
    private int[] starts = new int[orders.length + 1];

    private int size;

    void add(long order, byte[] packed) {
        if (size == orders.length) {
            orders = Arrays.copyOf(orders, 2 * size);
            starts = Arrays.copyOf(starts, 2 * size + 1);
        }
        int end = bytes() + packed.length;
        if (end > content.length) {
            content = Arrays.copyOf(content, end + end / 2);
        }
        System.arraycopy(packed, 0, content, bytes(), packed.length);
        orders[size++] = order;
        starts[size] = end;
    }

    int size() {
        return size;
    }

    int bytes() {
        return starts[size];
    }

    /** Hands the records over in order, and is empty afterwards. */
    void drainTo(Sorter.Sink sink) {
        for (int index : sortedIndexes()) {
            sink.accept(orders[index], ByteBuffer.wrap(content, starts[index], starts[index + 1] - starts[index]));
        }
        size = 0;
    }

    /** A radix sort, since the JDK has no stable sort of one primitive array by another. */
    private int[] sortedIndexes() {
        long least = Arrays.stream(orders, 0, size).min().orElse(0);
        long range = Arrays.stream(orders, 0, size).max().orElse(0) - least;
        int[] indexes = IntStream.range(0, size).toArray();
        for (int shift = 0; shift < Long.SIZE - Long.numberOfLeadingZeros(range); shift += DIGIT_BITS) {
            int[] next = new int[DIGITS + 1];
            for (int i = 0; i < size; i++) {
                next[digit(orders[i] - least, shift) + 1]++;
            }
            for (int digit = 1; digit < DIGITS; digit++) {
                next[digit] += next[digit - 1];
            }
            int[] sorted = new int[size];
            for (int index : indexes) {
                sorted[next[digit(orders[index] - least, shift)]++] = index;
            }
            indexes = sorted;
        }
        return indexes;
    }

    private static int digit(long value, int shift) {
        return (int) (value >>> shift) & (DIGITS - 1);
    }
}
