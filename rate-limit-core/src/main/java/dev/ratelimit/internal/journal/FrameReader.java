package dev.ratelimit.internal.journal;

import java.nio.charset.StandardCharsets;
import java.util.Objects;
import java.util.function.LongSupplier;

/** Reads what a {@link FrameWriter} wrote. It throws an unchecked exception at the frame's end. */
public final class FrameReader implements LongSupplier {

    private final byte[] bytes;
    private int position;

    FrameReader(byte[] bytes) {
        this.bytes = bytes;
    }

    public boolean hasMore() {
        return position < bytes.length;
    }

    @Override
    public long getAsLong() {
        long number = unsigned();
        return (number >>> 1) ^ -(number & 1);
    }

    public String text() {
        int length = Math.toIntExact(getAsLong());
        Objects.checkFromIndexSize(position, length, bytes.length);
        if (isAscii(length)) {
            position += length;
            return new String(bytes, position - length, length, StandardCharsets.ISO_8859_1);
        }
        char[] units = new char[length];
        for (int i = 0; i < length; i++) {
            units[i] = (char) unsigned();
        }
        return new String(units);
    }

    private boolean isAscii(int length) {
        int highBits = 0;
        for (int i = position; i < position + length; i++) {
            highBits |= bytes[i];
        }
        return highBits >= 0;
    }

    private long unsigned() {
        long number = 0;
        for (int shift = 0; ; shift += 7) {
            byte next = bytes[position++];
            number |= (next & 0x7FL) << shift;
            if (next >= 0) {
                return number;
            }
        }
    }
}
