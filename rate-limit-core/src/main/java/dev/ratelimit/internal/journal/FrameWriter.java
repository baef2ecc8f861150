package dev.ratelimit.internal.journal;

import java.io.DataOutput;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.function.LongConsumer;
import java.util.zip.CRC32C;

/** Gathers the numbers and texts of one frame. A number takes a byte for every seven bits that it needs. */
public final class FrameWriter implements LongConsumer {

    /** The length and the checksum. */
    static final int HEAD_SIZE = 8;

    private static final int LONGEST_NUMBER = 10;

    private byte[] bytes = new byte[1 << 12];
    private int size = HEAD_SIZE;

    /** The sign goes in the lowest bit, so that small negative numbers are short too. */
    @Override
    public void accept(long number) {
        makeRoom(LONGEST_NUMBER);
        put((number << 1) ^ (number >> 63));
    }

    /** Writes each UTF-16 unit as it is, so that a key with half a surrogate pair stays the same key. */
    public void text(String text) {
        accept(text.length());
        makeRoom(3 * text.length());
        for (int i = 0; i < text.length(); i++) {
            put(text.charAt(i));
        }
    }

    public int size() {
        return size - HEAD_SIZE;
    }

    public void clear() {
        size = HEAD_SIZE;
    }

    /** Returns the bytes written. */
    int writeTo(DataOutput file) throws IOException {
        CRC32C checksum = new CRC32C();
        checksum.update(bytes, HEAD_SIZE, size());
        ByteBuffer.wrap(bytes).putInt(size()).putInt((int) checksum.getValue());
        file.write(bytes, 0, size);
        return size;
    }

    private void put(long unsigned) {
        long rest = unsigned;
        for (; (rest & ~0x7FL) != 0; rest >>>= 7) {
            bytes[size++] = (byte) (rest | 0x80);
        }
        bytes[size++] = (byte) rest;
    }

    private void makeRoom(int more) {
        if (size + more > bytes.length) {
            bytes = Arrays.copyOf(bytes, 2 * (size + more));
        }
    }
}
