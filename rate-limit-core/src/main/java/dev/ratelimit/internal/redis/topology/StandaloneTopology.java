package dev.ratelimit.internal.redis.topology;

import dev.ratelimit.internal.redis.protocol.RedisRequest;
import dev.ratelimit.internal.redis.protocol.Sharding;
import io.lettuce.core.RedisURI;
import java.util.Collection;
import java.util.List;

/** One fixed address: a server, or a proxy in front of several. */
public final class StandaloneTopology implements Topology {

    private final RedisNode node;

    public StandaloneTopology(RedisURI uri, RedisContext context) {
        node = RedisNode.alone(uri, context, this);
        node.start();
        node.awaitFirstAttempt();
    }

    @Override
    public Sharding sharding() {
        return node.sharding();
    }

    @Override
    public void submit(RedisRequest request) {
        node.submit(request);
    }

    @Override
    public Collection<RedisNode> masters() {
        return List.of(node);
    }

    @Override
    public void close() {
        node.close();
    }
}
