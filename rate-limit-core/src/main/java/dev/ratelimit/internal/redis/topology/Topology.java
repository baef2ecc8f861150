package dev.ratelimit.internal.redis.topology;

import dev.ratelimit.internal.redis.protocol.Sharding;
import java.util.Collection;

/** Knows which server holds a key. Making one waits for its first attempt to connect, and does not fail with it. */
public interface Topology extends Router, AutoCloseable {

    /** Returns which keys can share a call, as far as is known. */
    Sharding sharding();

    /** Returns the servers that hold keys; throws StoreException if some keys have none. */
    Collection<RedisNode> masters();

    @Override
    void close();
}
