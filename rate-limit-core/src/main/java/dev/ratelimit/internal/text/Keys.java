package dev.ratelimit.internal.text;

import java.io.ByteArrayOutputStream;
import java.nio.charset.StandardCharsets;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.Arrays;
import java.util.Base64;

/** Turns text into keys of bounded size, without two texts ever becoming one key. */
public final class Keys {

    private static final int MAX_BYTES = 256;
    private static final int DIGEST_BYTES = 18;
    private static final int DIGEST_CHARS = DIGEST_BYTES * 4 / 3;
    private static final int MAX_BYTES_A_CHAR = 3;
    private static final int KEPT_CHARS = (MAX_BYTES - DIGEST_CHARS - 1) / MAX_BYTES_A_CHAR;

    /** A regular expression for what {@link #digest} returns. */
    public static final String DIGEST_SHAPE = "[\\w-]{" + DIGEST_CHARS + "}";

    private Keys() {}

    /** Returns 24 URL-safe characters of the text's SHA-256. Stored keys hold these, so this must never change. */
    public static String digest(String text) {
        return Base64.getUrlEncoder().encodeToString(Arrays.copyOf(sha256().digest(bytes(text)), DIGEST_BYTES));
    }

    public static MessageDigest sha256() {
        try {
            return MessageDigest.getInstance("SHA-256");
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException("Every JDK has SHA-256", e);
        }
    }

    /** Returns a key of up to 256 bytes as it is, and a longer one as its start, {@code #} and its digest. */
    public static String shorten(String key) {
        if (key.length() <= MAX_BYTES / MAX_BYTES_A_CHAR
                || (key.length() <= MAX_BYTES && bytes(key).length <= MAX_BYTES)) {
            return key;
        }
        int kept = KEPT_CHARS;
        if (Character.isHighSurrogate(key.charAt(kept - 1))) {
            kept--;
        }
        return key.substring(0, kept) + '#' + digest(key);
    }

    /** Tells whether a text has a digest's form. A hexadecimal id of that length has not, since it has only one case. */
    public static boolean looksDigested(String text) {
        return text.matches("(?=.*[a-z])(?=.*[A-Z])" + DIGEST_SHAPE);
    }

    /** Tells whether a key has the form that {@link #shorten} gives a long one. */
    public static boolean looksShortened(String key) {
        int kept = key.length() - DIGEST_CHARS - 1;
        return (kept == KEPT_CHARS || kept == KEPT_CHARS - 1)
                && key.substring(kept).matches('#' + DIGEST_SHAPE);
    }

    /** Returns UTF-8, except that an unpaired surrogate keeps three bytes of its own instead of becoming "?". */
    public static byte[] bytes(String text) {
        for (int i = 0; i < text.length(); i++) {
            if (Character.isSurrogate(text.charAt(i))) {
                return bytesWithSurrogates(text);
            }
        }
        return text.getBytes(StandardCharsets.UTF_8);
    }

    /** Reads what {@link #bytes} wrote. */
    public static String text(byte[] bytes, int from, int to) {
        for (int i = from; i + 2 < to; i++) {
            if (bytes[i] == (byte) 0xED && (bytes[i + 1] & 0xE0) == 0xA0) {
                char surrogate = (char) (0xD000 | ((bytes[i + 1] & 0x3F) << 6) | (bytes[i + 2] & 0x3F));
                return new String(bytes, from, i - from, StandardCharsets.UTF_8) + surrogate + text(bytes, i + 3, to);
            }
        }
        return new String(bytes, from, to - from, StandardCharsets.UTF_8);
    }

    private static byte[] bytesWithSurrogates(String text) {
        ByteArrayOutputStream out = new ByteArrayOutputStream(text.length());
        int written = 0;
        int at = 0;
        while (at < text.length()) {
            int point = text.codePointAt(at);
            if (point >= Character.MIN_SURROGATE && point <= Character.MAX_SURROGATE) {
                if (written < at) {
                    out.writeBytes(text.substring(written, at).getBytes(StandardCharsets.UTF_8));
                }
                out.write(0xE0 | (point >> 12));
                out.write(0x80 | ((point >> 6) & 0x3F));
                out.write(0x80 | (point & 0x3F));
                written = at + 1;
            }
            at += Character.charCount(point);
        }
        out.writeBytes(text.substring(written).getBytes(StandardCharsets.UTF_8));
        return out.toByteArray();
    }
}
