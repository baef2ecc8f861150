package dev.ratelimit.internal.redis.connection;

import dev.ratelimit.internal.redis.protocol.CallWriter;

/** Converts this JVM's times to a server's, erring early. Used on one event loop. */
final class ServerClock {

    private static final long UNKNOWN = Long.MIN_VALUE;

    private long aheadMicros = UNKNOWN;

    /** A reply that was read late says little, so what is known stands unless the reply improves on it or refutes it. */
    void heard(long serverMicros, long sentNanos, long readNanos) {
        long atLeast = serverMicros - readNanos / 1000;
        long atMost = serverMicros - sentNanos / 1000;
        if (aheadMicros < atLeast || aheadMicros > atMost) {
            aheadMicros = atLeast;
        }
    }

    /** Returns about what the server's clock reads at a local time. */
    long at(long localNanos) {
        return aheadMicros == UNKNOWN ? System.currentTimeMillis() * 1000 : localNanos / 1000 + aheadMicros;
    }

    /** Returns the deadline that a script is given for a local one. */
    long deadline(long localNanos) {
        return aheadMicros == UNKNOWN ? CallWriter.NO_DEADLINE : localNanos / 1000 + aheadMicros;
    }
}
