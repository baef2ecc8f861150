package dev.ratelimit.internal.usage;

import dev.ratelimit.internal.text.Keys;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.util.Arrays;

/**
 * The keys that an export has already given, since Redis may list one twice. Each is kept as 96 bits of its SHA-256, so that
 * a million take about 25 MB, and two that are taken for one are beyond all likelihood. Not thread-safe.
 */
final class SeenKeys {

    /** Many small tables, so that growing one never needs much more memory than is in use. */
    private final Table[] tables = new Table[256];

    private final MessageDigest sha256 = Keys.sha256();

    SeenKeys() {
        Arrays.setAll(tables, i -> new Table());
    }

    /** Returns false if the key has been added before. */
    boolean add(String key) {
        ByteBuffer hash = ByteBuffer.wrap(sha256.digest(Keys.bytes(key)));
        // The lowest bit is set, since 0 marks a free place.
        return tables[Byte.toUnsignedInt(hash.get())].add(hash.getLong() | 1, hash.getInt());
    }

    private static final class Table {
        private long[] first = new long[4];
        private int[] second = new int[4];
        private int size;

        boolean add(long high, int low) {
            int at = low & (first.length - 1);
            for (; first[at] != 0; at = (at + 1) & (first.length - 1)) {
                if (first[at] == high && second[at] == low) {
                    return false;
                }
            }
            first[at] = high;
            second[at] = low;
            if (++size >= first.length / 4 * 3) {
                grow();
            }
            return true;
        }

        private void grow() {
            long[] oldFirst = first;
            int[] oldSecond = second;
            first = new long[2 * oldFirst.length];
            second = new int[first.length];
            size = 0;
            for (int i = 0; i < oldFirst.length; i++) {
                if (oldFirst[i] != 0) {
                    add(oldFirst[i], oldSecond[i]);
                }
            }
        }
    }
}
