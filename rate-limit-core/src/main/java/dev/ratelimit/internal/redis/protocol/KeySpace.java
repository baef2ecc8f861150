package dev.ratelimit.internal.redis.protocol;

import dev.ratelimit.internal.text.Keys;
import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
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

    /** Returns the key of a bucket, given its key in Redis. A lone surrogate in it does not survive this. */
    public String keyOf(byte[] bucket) {
        return new String(bucket, prefix.length, bucket.length - prefix.length, StandardCharsets.UTF_8);
    }

    /** Returns a pattern for {@code SCAN} that matches the accounts of the buckets whose keys hold a text. */
    public byte[] accountsHolding(String text) {
        ByteArrayOutputStream glob = new ByteArrayOutputStream();
        for (byte[] literal : List.of(prefix, Keys.bytes(text))) {
            for (byte one : literal) {
                if ("*?[]\\".indexOf(one) >= 0) {
                    glob.write('\\');
                }
                glob.write(one);
            }
            glob.write('*');
        }
        return SideKeys.accountsMatching(glob.toByteArray());
    }

    /** Returns a key that is never stored, and lies in a slot unless the prefix has a hash tag. */
    public byte[] missingIn(int slot) {
        return SideKeys.inSlot(prefix, slot);
    }

    /** Returns one of many keys that no bucket can have. */
    public byte[] probe(int number) {
        byte[] digits = Keys.bytes(Integer.toString(number));
        return ByteBuffer.allocate(prefix.length + 1 + digits.length)
                .put(prefix)
                .put(NEVER_IN_UTF_8)
                .put(digits)
                .array();
    }
}
