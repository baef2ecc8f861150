package dev.ratelimit.internal.redis.topology;

import dev.ratelimit.StoreException;
import dev.ratelimit.internal.redis.connection.ServerAddresses;
import dev.ratelimit.internal.redis.protocol.Failures;
import dev.ratelimit.internal.redis.protocol.RedisRequest;
import dev.ratelimit.internal.redis.protocol.Sharding;
import dev.ratelimit.internal.store.Background;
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
 *
 * <p>It also listens to each sentinel. When one has chosen a replica to promote, requests pause until that replica takes
 * writes, so that none is charged on a master whose data is about to be thrown away.
 */
public final class SentinelTopology implements Topology {

    private static final Duration POLL = Duration.ofMillis(500);
    private static final int LEAST_DISSENT = 8;

    private final RedisURI uri;
    private final RedisContext context;
    private final TopologyClient topologyClient;
    private final PeriodicTask task = new PeriodicTask("sentinel watch", this::follow);
    private final RequestPause pause;
    private final List<SentinelListener> listeners;

    // The rest changes under this object's lock, which only background threads take.
    private final Set<String> formerMasters = new HashSet<>();

    /** The sentinels that have named the present master. */
    private final Set<String> agreed = new HashSet<>();

    private volatile @Nullable RedisNode master;
    private volatile StoreException noMaster = new StoreException("No sentinel has been asked yet", null);
    private volatile String address = "";
    private long epoch;

    /** How many answers in a row have named another master, under a lower epoch. */
    private volatile int dissent;

    public SentinelTopology(RedisURI uri, RedisContext context) {
        this.uri = uri;
        this.context = context;
        this.topologyClient = new TopologyClient(context, "Redis Sentinel");
        this.pause = new RequestPause(this::toMaster, context.settings().timeout());
        task.start();
        task.firstRound().join();
        this.listeners = uri.getSentinels().stream()
                .map(sentinel -> new SentinelListener(sentinel, uri.getSentinelMasterId(), context, this::expect))
                .toList();
    }

    @Override
    public Sharding sharding() {
        RedisNode current = master;
        return current == null ? Sharding.NONE : current.sharding();
    }

    @Override
    public void submit(RedisRequest request) {
        pause.submit(request);
    }

    @Override
    public boolean routesTo(RedisNode node, byte[] key) {
        return node.equals(master);
    }

    private void toMaster(RedisRequest request) {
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
        listeners.forEach(SentinelListener::close);
        RedisNode current = master;
        if (current != null) {
            current.close();
        }
        pause.end();
    }

    private Duration follow(boolean first) {
        try {
            TopologyClient.Report report = ask("get-master-addr-by-name", first);
            String sentinel = ServerAddresses.of(report.server());
            String named = masterIn(report);
            if (!named.equals(address)) {
                long namedEpoch = askEpoch();
                // A promotion between the two questions would give the old master the new one's epoch.
                if (named.equals(masterIn(ask("get-master-addr-by-name", false)))) {
                    consider(named, namedEpoch, sentinel);
                }
            }
            noteAgreement(named, sentinel);
        } catch (RuntimeException | Error e) {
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

    private static String masterIn(TopologyClient.Report report) {
        return ServerAddresses.of(
                TopologyClient.text(report.reply().get(0)),
                TopologyClient.text(report.reply().get(1)));
    }

    private long askEpoch() {
        List<String> fields =
                ask("master", false).reply().stream().map(TopologyClient::text).toList();
        return Long.parseLong(fields.get(fields.indexOf("config-epoch") + 1));
    }

    private synchronized void noteAgreement(String named, String sentinel) {
        if (named.equals(address)) {
            agreed.add(sentinel);
            dissent = 0;
        }
    }

    private TopologyClient.Report ask(String question, boolean first) {
        return topologyClient.ask(uri.getSentinels(), first, CommandType.SENTINEL, question, uri.getSentinelMasterId());
    }

    /**
     * Each failover raises the epoch, so a lower one is from a sentinel that has missed one, or from sentinels that were
     * set up afresh. It is the latter if no sentinel names the present master any more, unless this one has never named
     * it and still names one that was left.
     */
    @SuppressWarnings("NonAtomicVolatileUpdate") // Written under the lock alone.
    private synchronized void consider(String named, long namedEpoch, String sentinel) {
        if (named.equals(address)) {
            return;
        }
        RedisNode previous = master;
        if (namedEpoch < epoch && previous != null && !previous.isDown()) {
            boolean missedAFailover = formerMasters.contains(named) && !agreed.contains(sentinel);
            if (++dissent < Math.max(LEAST_DISSENT, uri.getSentinels().size()) || missedAFailover) {
                return;
            }
        }
        RedisNode next = connect(named);
        if (namedEpoch < epoch && previous != null && previous.isUp() && !next.isUp()) {
            next.close();
            dissent = 1;
            return;
        }
        switchTo(next, named, namedEpoch);
    }

    private void expect(SentinelListener.Promotion promotion) {
        RedisNode current = master;
        if (current != null && promotion.oldMaster().equals(address)) {
            // If the master is down, nothing can be lost there, and requests do not wait.
            if (current.isUp()) {
                pause.begin();
            }
            Background.TASKS.execute(() -> followPromotion(promotion));
        }
    }

    private void followPromotion(SentinelListener.Promotion promotion) {
        try {
            if (PromotionWait.untilWritable(ServerAddresses.uri(promotion.replica(), uri), context, task::isStopped)) {
                adopt(promotion);
            }
        } catch (RuntimeException unreachable) {
            // The sentinels will name whichever master comes of it.
        } finally {
            pause.end();
        }
    }

    /** Under the failover's epoch, so that sentinels which still name the old master are known to be behind. */
    private synchronized void adopt(SentinelListener.Promotion promotion) {
        if (promotion.oldMaster().equals(address)) {
            switchTo(connect(promotion.replica()), promotion.replica(), Math.max(epoch + 1, promotion.epoch()));
        }
    }

    private RedisNode connect(String server) {
        RedisNode node = RedisNode.alone(ServerAddresses.uri(server, uri), context, this);
        node.start();
        node.awaitFirstAttempt();
        return node;
    }

    private void switchTo(RedisNode next, String nextAddress, long nextEpoch) {
        RedisNode previous = master;
        formerMasters.add(address);
        agreed.clear();
        epoch = nextEpoch;
        address = nextAddress;
        pause.begin();
        try {
            master = next;
            context.recentReleases().repeat(key -> true, next::submit);
            context.availability().up(this, "Redis Sentinel");
            if (previous != null) {
                previous.retire();
            }
        } finally {
            pause.end();
        }
        if (task.isStopped()) {
            next.close();
        }
    }
}
