package dev.ratelimit.internal.redis.protocol;

import dev.ratelimit.internal.text.Keys;
import java.nio.ByteBuffer;
import java.util.Arrays;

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
