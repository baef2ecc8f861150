package dev.ratelimit.internal.redis.protocol;

import io.lettuce.core.codec.CRC16;
import java.util.Arrays;

/** Names the key that holds a bucket's ban counts. It is in the bucket's cluster slot, and under the same prefix. */
final class BanKeys {

    private static final byte NEVER_IN_UTF_8 = (byte) 0xFF;
    private static final int POLYNOMIAL = 0x1021;

    private BanKeys() {}

    /**
     * Returns the key, 0xFF, a letter, and two bytes that give the whole the key's own CRC16. A hash tag in the key goes on
     * deciding the slot. The letter is the first from b on with which neither byte is a brace that could close a new tag.
     */
    static byte[] of(byte[] bucketKey) {
        int size = bucketKey.length;
        byte[] key = Arrays.copyOf(bucketKey, size + 4);
        int beforeLastTwoBytes = undoTwoBytes(CRC16.crc16(bucketKey));
        key[size] = NEVER_IN_UTF_8;
        for (key[size + 1] = 'b'; ; key[size + 1]++) {
            int ending = CRC16.crc16(key, 0, size + 2) ^ beforeLastTwoBytes;
            key[size + 2] = (byte) (ending >>> 8);
            key[size + 3] = (byte) ending;
            if (key[size + 2] != '}' && key[size + 3] != '}') {
                return key;
            }
        }
    }

    /** Runs the CRC's register backwards over 16 bits. */
    private static int undoTwoBytes(int crc) {
        for (int bit = 0; bit < 16; bit++) {
            crc = (crc & 1) == 0 ? crc >>> 1 : ((crc ^ POLYNOMIAL) >>> 1) | 0x8000;
        }
        return crc;
    }
}
