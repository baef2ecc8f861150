package dev.ratelimit.internal.redis.protocol;

import dev.ratelimit.internal.table.Table;
import dev.ratelimit.internal.text.Keys;
import dev.ratelimit.internal.text.LetterCase;
import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;

/** The Redis keys under one prefix. */
public final class KeySpace {

    private static final byte NEVER_IN_UTF_8 = (byte) 0xFF;

    private final byte[] prefix;

    public KeySpace(String prefix) {
        this.prefix = Keys.bytes(prefix);
    }

    public byte[] bucket(String key) {
        byte[] name = Keys.bytes(key);
        byte[] full = Arrays.copyOf(prefix, prefix.length + name.length);
        System.arraycopy(name, 0, full, prefix.length, name.length);
        return full;
    }

    /** Returns the key of a bucket, given its key in Redis. */
    public String keyOf(byte[] bucket) {
        return Keys.text(bucket, prefix.length, bucket.length);
    }

    /** Returns a pattern for {@code SCAN} that matches the accounts of the buckets whose keys hold a text. */
    public byte[] accountsHolding(String text) {
        return SideKeys.accountsMatching(glob(List.of(prefix, Keys.bytes(text))));
    }

    /** Returns a pattern for every key under the prefix. */
    public byte[] everything() {
        return glob(List.of(prefix));
    }

    /** Tells whether a key under the prefix is a bucket's own, and not one of those that are kept beside them. */
    public static boolean isBucket(byte[] key) {
        for (byte one : key) {
            if (one == NEVER_IN_UTF_8) {
                return false;
            }
        }
        return true;
    }

    private static byte[] glob(List<byte[]> literals) {
        ByteArrayOutputStream glob = new ByteArrayOutputStream();
        for (byte[] literal : literals) {
            for (byte one : literal) {
                if ("*?[]\\".indexOf(one) >= 0) {
                    glob.write('\\');
                }
                glob.write(one);
            }
            glob.write('*');
        }
        return glob.toByteArray();
    }

    /** Returns a key that is never stored, and lies in a slot unless the prefix has a hash tag. */
    public byte[] missingIn(int slot) {
        return SideKeys.inSlot(prefix, slot);
    }

    /** Returns one of many keys that no bucket can have. */
    public byte[] probe(int number) {
        return apart(Integer.toString(number));
    }

    public byte[] table(Table table) {
        return apart(LetterCase.lower(table.name()));
    }

    private byte[] apart(String name) {
        byte[] text = Keys.bytes(name);
        return ByteBuffer.allocate(prefix.length + 1 + text.length)
                .put(prefix)
                .put(NEVER_IN_UTF_8)
                .put(text)
                .array();
    }
}
