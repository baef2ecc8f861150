package dev.ratelimit.internal.redis.topology;

import dev.ratelimit.StoreException;
import dev.ratelimit.internal.redis.connection.Addresses;
import dev.ratelimit.internal.redis.protocol.Failures;
import dev.ratelimit.internal.redis.protocol.RedisRequest;
import dev.ratelimit.internal.redis.protocol.Sharding;
import io.lettuce.core.RedisURI;
import io.lettuce.core.protocol.CommandType;
import java.time.Duration;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * Follows the master that the sentinels name. It keeps asking while all is well, because a replaced master goes on
 * taking writes for some seconds. Sentinels that cannot be reached do no harm while the master answers.
 */
public final class SentinelTopology implements Topology {

    private static final Duration POLL = Duration.ofMillis(500);
    private static final int LEAST_DISSENT = 8;

    private final RedisURI uri;
    private final RedisContext context;
    private final TopologyClient topologyClient;
    private final PeriodicTask task = new PeriodicTask("sentinel watch", this::follow);
    private final Set<String> formerMasters = new HashSet<>();

    /** The sentinels that have named the present master. */
    private final Set<String> agreed = new HashSet<>();

    private volatile @Nullable RedisNode master;
    private volatile StoreException noMaster = new StoreException("No sentinel has been asked yet", null);
    private String address = "";
    private long epoch;

    /** How many answers in a row have named another master, under a lower epoch. */
    private int dissent;

    public SentinelTopology(RedisURI uri, RedisContext context) {
        this.uri = uri;
        this.context = context;
        this.topologyClient = new TopologyClient(context, "Redis Sentinel");
        task.start();
        task.firstRound().join();
    }

    @Override
    public Sharding sharding() {
        RedisNode current = master;
        return current == null ? Sharding.NONE : current.sharding();
    }

    @Override
    public void submit(RedisRequest request) {
        RedisNode current = master;
        if (current == null) {
            request.fail(noMaster);
        } else {
            current.submit(request);
        }
    }

    @Override
    public CompletableFuture<?> nodeLost() {
        CompletableFuture<Void> asked = task.nextRound();
        task.hurry();
        return asked;
    }

    @Override
    public Collection<RedisNode> masters() {
        RedisNode current = master;
        if (current == null) {
            throw noMaster;
        }
        return List.of(current);
    }

    @Override
    public void close() {
        task.stop();
        RedisNode current = master;
        if (current != null) {
            current.close();
        }
    }

    private Duration follow(boolean first) {
        try {
            TopologyClient.Report report = ask("get-master-addr-by-name", first);
            String sentinel = Addresses.of(report.server());
            String named = Addresses.of(
                    TopologyClient.text(report.reply().get(0)),
                    TopologyClient.text(report.reply().get(1)));
            if (!named.equals(address)) {
                consider(named, sentinel);
            }
            if (named.equals(address)) {
                agreed.add(sentinel);
                dissent = 0;
            }
        } catch (RuntimeException e) {
            noMaster = Failures.of("Redis Sentinel", e);
            if (master == null) {
                context.availability().down(this, noMaster, task::isStopped);
            }
        }
        RedisNode current = master;
        if (current != null && !current.isDown() && dissent == 0) {
            return POLL;
        }
        topologyClient.moveOn();
        return PeriodicTask.SOON;
    }

    private TopologyClient.Report ask(String question, boolean first) {
        return topologyClient.ask(uri.getSentinels(), first, CommandType.SENTINEL, question, uri.getSentinelMasterId());
    }

    /**
     * Each failover raises the epoch, so a lower one is from a sentinel that has missed one, or from sentinels that were
     * set up afresh. It is the latter if no sentinel names the present master any more, unless this one has never named
     * it and still names one that was left.
     */
    private void consider(String named, String sentinel) {
        List<String> fields =
                ask("master", false).reply().stream().map(TopologyClient::text).toList();
        long namedEpoch = Long.parseLong(fields.get(fields.indexOf("config-epoch") + 1));
        RedisNode previous = master;
        if (namedEpoch < epoch && previous != null && !previous.isDown()) {
            boolean missedAFailover = formerMasters.contains(named) && !agreed.contains(sentinel);
            if (++dissent < Math.max(LEAST_DISSENT, uri.getSentinels().size()) || missedAFailover) {
                return;
            }
        }
        RedisNode next = RedisNode.alone(Addresses.uri(named, uri), context, this);
        next.start();
        next.awaitFirstAttempt();
        if (namedEpoch < epoch && previous != null && previous.isUp() && !next.isUp()) {
            next.close();
            dissent = 1;
            return;
        }
        formerMasters.add(address);
        agreed.clear();
        epoch = namedEpoch;
        address = named;
        master = next;
        context.availability().up(this, "Redis Sentinel");
        if (previous != null) {
            previous.retire();
        }
        if (task.isStopped()) {
            close();
        }
    }
}
