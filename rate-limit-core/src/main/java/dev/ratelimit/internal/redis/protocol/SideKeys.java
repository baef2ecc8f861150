package dev.ratelimit.internal.redis.protocol;

import dev.ratelimit.internal.text.Keys;
import io.lettuce.core.codec.CRC16;
import java.util.Arrays;

/**
 * Names the keys that are kept beside a bucket's own. Each is the bucket's key, a byte that no UTF-8 text has, what it is for,
 * and an ending that keeps it in the bucket's cluster slot.
 */
public final class SideKeys {

    private static final byte NEVER_IN_UTF_8 = (byte) 0xFF;
    private static final int POLYNOMIAL = 0x1021;
    private static final int ENDING_SIZE = 3;

    private static final byte[] BANS = {NEVER_IN_UTF_8};
    private static final byte[] ACCOUNT = {NEVER_IN_UTF_8, 'A'};
    private static final byte[] HISTORY = {NEVER_IN_UTF_8, 'H'};
    private static final byte[] GRANT = {NEVER_IN_UTF_8, 'G'};

    private SideKeys() {}

    static byte[] ofBans(byte[] bucketKey) {
        return beside(bucketKey, BANS);
    }

    public static byte[] ofAccount(byte[] bucketKey) {
        return beside(bucketKey, ACCOUNT);
    }

    public static byte[] ofHistory(byte[] bucketKey) {
        return beside(bucketKey, HISTORY);
    }

    static byte[] ofGrant(byte[] bucketKey, String idDigest) {
        return beside(bucketKey, joined(GRANT, Keys.bytes(idDigest), 0));
    }

    /** Returns a glob for the accounts of the keys that match another. */
    static byte[] accountsMatching(byte[] glob) {
        return joined(joined(glob, ACCOUNT, 0), Keys.bytes("?".repeat(ENDING_SIZE)), 0);
    }

    public static boolean isAccount(byte[] key) {
        int end = key.length - ENDING_SIZE;
        return end > ACCOUNT.length && Arrays.equals(key, end - ACCOUNT.length, end, ACCOUNT, 0, ACCOUNT.length);
    }

    /** Returns the bucket's key of an account's. */
    public static byte[] bucketOf(byte[] accountKey) {
        return Arrays.copyOf(accountKey, accountKey.length - ACCOUNT.length - ENDING_SIZE);
    }

    private static byte[] beside(byte[] bucketKey, byte[] purpose) {
        int crc = CRC16.crc16(bucketKey);
        return withCrc(joined(bucketKey, purpose, ENDING_SIZE), bucketKey.length, crc, crc);
    }

    /** Returns a key that starts as given and lies in a slot, unless the start has a hash tag. */
    static byte[] inSlot(byte[] start, int slot) {
        return withCrc(joined(start, BANS, ENDING_SIZE), start.length, CRC16.crc16(start), slot);
    }

    /**
     * Fills in a key's ending: a letter, and two bytes that give the whole a wanted CRC16. A hash tag in the key goes on
     * deciding the slot. The letter is the first from b on with which neither byte is a brace that could close a new tag.
     */
    private static byte[] withCrc(byte[] key, int knownBytes, int theirCrc, int wanted) {
        int letterAt = key.length - ENDING_SIZE;
        int crc = theirCrc;
        for (int i = knownBytes; i < letterAt; i++) {
            crc = next(crc, key[i]);
        }
        int beforeLastTwoBytes = undoTwoBytes(wanted);
        for (key[letterAt] = 'b'; ; key[letterAt]++) {
            int ending = next(crc, key[letterAt]) ^ beforeLastTwoBytes;
            key[letterAt + 1] = (byte) (ending >>> 8);
            key[letterAt + 2] = (byte) ending;
            if (key[letterAt + 1] != '}' && key[letterAt + 2] != '}') {
                return key;
            }
        }
    }

    private static byte[] joined(byte[] first, byte[] second, int spare) {
        byte[] both = Arrays.copyOf(first, first.length + second.length + spare);
        System.arraycopy(second, 0, both, first.length, second.length);
        return both;
    }

    private static int next(int crc, byte value) {
        crc ^= (value & 0xFF) << 8;
        for (int bit = 0; bit < 8; bit++) {
            crc = ((crc << 1) ^ (POLYNOMIAL & -(crc >>> 15))) & 0xFFFF;
        }
        return crc;
    }

    /** Runs the CRC's register backwards over 16 bits. */
    private static int undoTwoBytes(int crc) {
        for (int bit = 0; bit < 16; bit++) {
            crc = (crc >>> 1) ^ (((POLYNOMIAL >>> 1) | 0x8000) & -(crc & 1));
        }
        return crc;
    }
}
