package dev.ratelimit.redis;

import dev.ratelimit.StoreException;
import io.lettuce.core.RedisURI;
import io.lettuce.core.protocol.CommandType;
import java.time.Duration;
import java.util.Collection;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Follows the master that the sentinels name. It keeps asking while all is well, because a replaced master goes on
 * taking writes for some seconds. Sentinels that cannot be reached do no harm while the master answers.
 */
final class SentinelTopology implements Topology {

    private static final Duration POLL = Duration.ofMillis(500);

    private final RedisURI uri;
    private final Environment environment;
    private final Lookout lookout;
    private final Keeper keeper = new Keeper("sentinel watch", this::follow);
    private volatile @Nullable Node master;
    private volatile StoreException noMaster = new StoreException("No sentinel has been asked yet", null);
    private String address = "";
    private long epoch;

    SentinelTopology(RedisURI uri, Environment environment) {
        this.uri = uri;
        this.environment = environment;
        this.lookout = new Lookout(environment, "Redis Sentinel");
        keeper.start();
        keeper.firstRound().join();
    }

    @Override
    public void submit(Request request) {
        Node current = master;
        if (current == null) {
            request.answer.completeExceptionally(noMaster);
        } else {
            current.submit(request);
        }
    }

    @Override
    public Collection<Node> masters() {
        Node current = master;
        if (current == null) {
            throw noMaster;
        }
        return List.of(current);
    }

    @Override
    public void close() {
        keeper.stop();
        Node current = master;
        if (current != null) {
            current.close();
        }
    }

    private Duration follow(boolean first) {
        try {
            List<?> reply = ask("get-master-addr-by-name", first);
            RedisURI named =
                    Connector.at(Lookout.text(reply.get(0)), Integer.parseInt(Lookout.text(reply.get(1))), uri);
            if (!Connector.address(named).equals(address)) {
                switchUnlessStale(named);
            }
        } catch (RuntimeException e) {
            noMaster = Failures.of("Redis Sentinel", e);
            if (master == null) {
                environment.availability().down(this, noMaster, keeper::isStopped);
            }
        }
        Node current = master;
        if (current != null && current.isUp()) {
            return POLL;
        }
        lookout.moveOn();
        return Keeper.SOON;
    }

    private List<?> ask(String question, boolean first) {
        return lookout.ask(uri.getSentinels(), first, CommandType.SENTINEL, question, uri.getSentinelMasterId())
                .reply();
    }

    /** Each failover raises the epoch, so a lower one is from a sentinel that has missed one. */
    private void switchUnlessStale(RedisURI named) {
        List<String> fields = ask("master", false).stream().map(Lookout::text).toList();
        long namedEpoch = Long.parseLong(fields.get(fields.indexOf("config-epoch") + 1));
        Node previous = master;
        if (namedEpoch < epoch && previous != null && previous.isUp()) {
            lookout.moveOn();
            return;
        }
        epoch = namedEpoch;
        address = Connector.address(named);
        master = Node.connectedTo(named, environment);
        environment.availability().up(this, "Redis Sentinel");
        if (previous != null) {
            previous.close();
        }
        if (keeper.isStopped()) {
            close();
        }
    }
}
