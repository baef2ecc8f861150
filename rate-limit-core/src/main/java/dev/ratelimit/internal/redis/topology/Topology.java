package dev.ratelimit.internal.redis.topology;

import dev.ratelimit.internal.redis.protocol.Sharding;
import java.util.BitSet;
import java.util.Collection;
import java.util.List;

/** Knows which server holds a key. Making one waits for its first attempt to connect, and does not fail with it. */
public interface Topology extends Router, AutoCloseable {

    /** Returns which keys can share a call, as far as is known. */
    Sharding sharding();

    /** Returns the servers that hold keys; throws StoreException if some keys have none. */
    Collection<RedisNode> masters();

    /** A master, and its slots if it is part of a cluster. */
    record Shard(RedisNode node, BitSet slots) {}

    /** Returns the masters in an order that is the same on every instance; throws as {@link #masters} does. */
    default List<Shard> shards() {
        return masters().stream().map(node -> new Shard(node, new BitSet())).toList();
    }

    @Override
    void close();
}
