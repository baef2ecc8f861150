package dev.ratelimit.internal.redis.protocol;

import dev.ratelimit.StoreException;
import dev.ratelimit.internal.metering.WindowUsage;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** The value of a quota's account, or of a window in its history, as docs/reference/formats.md describes them. */
public final class StoredAccount {

    private static final int TAG = 0x17;
    private static final int NUMBER_SIZE = 7;
    private static final int HEAD_SIZE = 57;
    private static final int WINDOW_SIZE = 51;

    /** The size of an account up to the end of its latest window. */
    static final int WITH_ONE_WINDOW = HEAD_SIZE + WINDOW_SIZE;

    /** One window's usage. */
    public record Window(
            long end, long keepUntil, long limit, long used, int percent, long start, long fromCredits, long overage) {

        public static Window of(byte[] value, int at) {
            ByteBuffer in = ByteBuffer.wrap(value, at, WINDOW_SIZE);
            return new Window(next(in), next(in), next(in), next(in), in.getShort(), next(in), next(in), next(in));
        }

        /** Returns what an export of a time shows of it, if anything. */
        public @Nullable WindowUsage usage(String key, long time, long now) {
            return start <= time && time < end && now < keepUntil && used > 0
                    ? new WindowUsage(key, start, end, limit, used, fromCredits, overage)
                    : null;
        }
    }

    final long credits;
    final long creditsSpent;
    final long overage;
    private final long archivedUntil;
    private final byte[] value;

    public StoredAccount(byte[] value) {
        if (value.length < HEAD_SIZE || value[0] != TAG || (value.length - HEAD_SIZE) % WINDOW_SIZE != 0) {
            throw new StoreException("Redis holds something other than a version 1 account under the key of one", null);
        }
        ByteBuffer in = ByteBuffer.wrap(value).position(1);
        this.value = value;
        this.credits = next(in);
        this.archivedUntil = next(in.position(in.position() + NUMBER_SIZE));
        this.creditsSpent = next(in);
        this.overage = next(in);
    }

    Window latest() {
        return Window.of(value, HEAD_SIZE);
    }

    /** Tells whether a time's window has moved to the history, if there is one. */
    public boolean isArchived(long time) {
        return time < archivedUntil;
    }

    /** Returns the lower bound by which the history gives the first window that ends after a time. */
    public static byte[] endingAfter(long time) {
        return ByteBuffer.allocate(Long.BYTES)
                .putLong(time + 1)
                .put(0, (byte) '[')
                .array();
    }

    public @Nullable WindowUsage usage(String key, long time, long now) {
        WindowUsage found = null;
        for (int at = HEAD_SIZE; at < value.length && found == null; at += WINDOW_SIZE) {
            found = Window.of(value, at).usage(key, time, now);
        }
        return found;
    }

    private static long next(ByteBuffer in) {
        return PlainBatch.bigEndian(in, NUMBER_SIZE);
    }
}
