package dev.ratelimit.internal.redis.protocol;

import io.lettuce.core.cluster.SlotHash;
import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Which keys one script may touch together. Each constant allows less than the one before. */
public enum Sharding {
    /** One server holds every key. */
    NONE,
    /** A cluster, or an endpoint that refuses keys of different slots as a cluster does. */
    BY_SLOT,
    /** A proxy sends a script to its first key's server, by a hash that is not known here. */
    BY_KEY;

    /** Returns a value that is equal for keys that may go together. */
    public Object shardOf(byte[] key) {
        return switch (this) {
            case NONE -> this;
            case BY_SLOT -> SlotHash.getSlot(key);
            case BY_KEY -> ByteBuffer.wrap(key);
        };
    }

    /** Returns null if the keys may not go together. */
    public @Nullable Object shardOf(List<byte[]> keys) {
        Object shard = shardOf(keys.get(0));
        for (int i = 1; i < keys.size(); i++) {
            if (!shard.equals(shardOf(keys.get(i)))) {
                return null;
            }
        }
        return shard;
    }

    public Sharding orStricter(Sharding other) {
        return compareTo(other) >= 0 ? this : other;
    }
}
