package dev.ratelimit.redis;

import io.lettuce.core.RedisURI;
import java.util.Collection;
import java.util.List;

/** One fixed address: a server, or a proxy in front of several. */
final class StandaloneTopology implements Topology {

    private final Node node;

    StandaloneTopology(RedisURI uri, Environment environment) {
        node = Node.alone(uri, environment, this);
        node.start();
        node.awaitFirstAttempt();
    }

    @Override
    public Sharding sharding() {
        return node.sharding();
    }

    @Override
    public void submit(Request request) {
        node.submit(request);
    }

    @Override
    public Collection<Node> masters() {
        return List.of(node);
    }

    @Override
    public void close() {
        node.close();
    }
}
