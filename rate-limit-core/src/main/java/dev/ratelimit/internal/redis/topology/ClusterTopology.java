package dev.ratelimit.internal.redis.topology;

import dev.ratelimit.StoreException;
import dev.ratelimit.internal.redis.connection.ServerAddresses;
import dev.ratelimit.internal.redis.protocol.Call;
import dev.ratelimit.internal.redis.protocol.Failures;
import dev.ratelimit.internal.redis.protocol.KeySpace;
import dev.ratelimit.internal.redis.protocol.RedisRequest;
import dev.ratelimit.internal.redis.protocol.Script;
import dev.ratelimit.internal.redis.protocol.Sharding;
import io.lettuce.core.RedisURI;
import io.lettuce.core.cluster.SlotHash;
import io.lettuce.core.protocol.CommandType;
import java.time.Duration;
import java.util.BitSet;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.atomic.AtomicReferenceArray;
import org.jspecify.annotations.Nullable;

/**
 * Routes by slot, over a plain connection to each master, so that each shard has its own breaker and nothing is ever
 * resent without Redis's word.
 *
 * <p>The map is read again now and then, soon after a redirection, and from one node after another while a shard is down.
 * A node that is cut off from its peers keeps an old map, so a master that is up loses a slot only on its own word.
 */
public final class ClusterTopology implements Topology {

    private static final Duration REFRESH = Duration.ofSeconds(5);
    private static final Duration WATCH = Duration.ofMillis(500);
    private static final int PROBE_KEYS_TO_TRY = 200_000;

    private final List<RedisURI> seeds;
    private final RedisContext context;
    private final TopologyClient topologyClient;
    private final PeriodicTask task = new PeriodicTask("cluster watch", this::maintain);
    private final AtomicReferenceArray<@Nullable RedisNode> owners = new AtomicReferenceArray<>(SlotHash.SLOT_COUNT);
    private final Map<String, RedisNode> nodes = new ConcurrentHashMap<>();

    /** The slot of every key, if a hash tag in the prefix fixes it. Other masters are then of no concern. */
    private final @Nullable Integer onlySlot;

    /** Nodes that a redirection has pointed to since the last refresh; they may own no slot yet. */
    private final Set<RedisNode> pointedTo = ConcurrentHashMap.newKeySet();

    private final AtomicReference<@Nullable RedisNode> redirectedBy = new AtomicReference<>();
    private volatile StoreException noOwner =
            new StoreException("No master of the Redis Cluster serves this key", null);
    private List<RedisURI> members;
    private long refreshedNanos;

    public ClusterTopology(List<RedisURI> seeds, RedisContext context) {
        this.seeds = seeds;
        this.members = seeds;
        this.context = context;
        this.topologyClient = new TopologyClient(context, "Redis Cluster");
        KeySpace keys = context.settings().keys();
        int slot = SlotHash.getSlot(keys.probe(0));
        this.onlySlot = slot == SlotHash.getSlot(keys.probe(1)) ? slot : null;
        task.start();
        task.firstRound().join();
        nodes.values().forEach(RedisNode::awaitFirstAttempt);
    }

    @Override
    public Sharding sharding() {
        return Sharding.BY_SLOT;
    }

    @Override
    public void submit(RedisRequest request) {
        RedisNode owner = owners.get(SlotHash.getSlot(request.keys.get(0)));
        request.asking = false;
        if (owner == null) {
            request.fail(noOwner);
        } else {
            owner.submit(request);
        }
    }

    @Override
    public boolean routesTo(RedisNode node, byte[] key) {
        return node.equals(owners.get(SlotHash.getSlot(key)));
    }

    @Override
    public Collection<RedisNode> masters() {
        if (nodes.isEmpty()) {
            throw noOwner;
        }
        return List.copyOf(nodes.values());
    }

    @Override
    public List<Shard> shards() {
        Map<RedisNode, BitSet> slots = new TreeMap<>(Comparator.comparing(node -> ServerAddresses.of(node.uri())));
        for (int slot = 0; slot < owners.length(); slot++) {
            RedisNode owner = owners.get(slot);
            if (onlySlot == null || onlySlot == slot) {
                if (owner == null) {
                    throw noOwner;
                }
                slots.computeIfAbsent(owner, first -> new BitSet()).set(slot);
            }
        }
        return slots.entrySet().stream()
                .map(owned -> new Shard(owned.getKey(), owned.getValue()))
                .toList();
    }

    @Override
    public void close() {
        task.stop();
        nodes.values().forEach(RedisNode::close);
    }

    @Override
    public boolean redirect(RedisNode from, Call call, String error) {
        String[] words = error.split(" ", -1);
        boolean moved = words[0].equals("MOVED");
        if (!moved && !words[0].equals("ASK") && !words[0].equals("TRYAGAIN")) {
            return false;
        }
        redirectedBy.set(from);
        task.hurry();
        StoreException endless = new StoreException("The Redis Cluster keeps redirecting a call: " + error, null);
        if (call.first().script() == Script.PROBE) {
            // The probe's key is in a slot that is leaving. The server knows its cluster, which is proof enough.
            call.first().answer.complete(new RedisRequest.Answer(List.of(), null));
        } else if (!moved && call.first().alone && call.declaredKeys().size() > 1 && words[0].equals("TRYAGAIN")) {
            awaitAccount(call.first());
        } else if (!moved && ((call.declaredKeys().size() > 1 && !call.first().alone) || words[0].equals("TRYAGAIN"))) {
            // Some of the keys may still be here. Sent on together, those would be made anew over there.
            call.requests.forEach(request -> askKeyByKey(request, endless));
        } else {
            RedisNode target =
                    pointTo(ServerAddresses.reported(words[2], from.uri().getHost()), moved ? words[1] : null);
            for (RedisRequest request : call.requests) {
                request.alone = !moved;
                request.asking = !moved;
                context.retries().retry(request, target::submit, endless);
            }
        }
        return true;
    }

    private synchronized RedisNode pointTo(String address, @Nullable String movedSlot) {
        RedisNode target = node(address);
        pointedTo.add(target);
        if (movedSlot != null) {
            owners.set(Integer.parseInt(movedSlot), target);
        }
        startNewNodes();
        return target;
    }

    private void askKeyByKey(RedisRequest request, StoreException otherwise) {
        if (request.keys.size() > 1) {
            request.answer.complete(RedisRequest.Answer.KEYS_ARE_APART);
        } else {
            request.alone = true;
            context.retries().retry(request, this::submit, otherwise);
        }
    }

    /**
     * A quota and its account are on different servers, or one of them does not exist. Deciding without the account would
     * take it for empty, so the request waits for the slot to arrive, unless it needs none and is found to have none.
     */
    private void awaitAccount(RedisRequest request) {
        StoreException stillMoving = new StoreException(
                "A quota's credits and usage are out of reach while its slot of the Redis Cluster migrates", null);
        RedisRequest question = request.askForAccount();
        if (question == null) {
            context.retries().retry(request, this::submit, stillMoving);
            return;
        }
        var unused = question.answer.whenComplete((answer, failure) -> {
            request.hasNoAccount = RedisRequest.Answer.MISSING.equals(answer);
            context.retries().retry(request, this::submit, stillMoving);
        });
        submit(question);
    }

    private Duration maintain(boolean first) {
        boolean troubled = nodes.isEmpty() || nodes.values().stream().anyMatch(RedisNode::isDown);
        RedisNode informant = redirectedBy.getAndSet(null);
        if (troubled || informant != null || System.nanoTime() - refreshedNanos > REFRESH.toNanos()) {
            refreshedNanos = System.nanoTime();
            if (informant != null && !troubled) {
                topologyClient.turnTo(informant.uri());
            } else if (!first) {
                topologyClient.moveOn();
            }
            try {
                adopt(SlotMap.of(topologyClient.ask(membersNotKnownDown(), first, CommandType.CLUSTER, "SLOTS")))
                        .forEach(RedisNode::retire);
                context.availability().up(this, "Redis Cluster");
            } catch (RuntimeException | Error e) {
                if (nodes.isEmpty()) {
                    noOwner = Failures.of("Redis Cluster", e);
                    context.availability().down(this, noOwner, task::isStopped);
                }
            }
        }
        return troubled ? PeriodicTask.SOON : WATCH;
    }

    private List<RedisURI> membersNotKnownDown() {
        List<RedisURI> likely = members.stream()
                .filter(member -> {
                    RedisNode node = nodes.get(ServerAddresses.of(member));
                    return node == null || !node.isDown();
                })
                .toList();
        return likely.isEmpty() ? members : likely;
    }

    /** Returns the nodes that are no longer needed. A slot that the map leaves out is still its failed master's. */
    private synchronized List<RedisNode> adopt(SlotMap map) {
        Set<String> known = new LinkedHashSet<>();
        RedisNode reporter = nodes.get(map.reporter());
        for (SlotMap.Range range : map.ranges()) {
            known.addAll(range.servers());
            for (int slot = range.first(); slot <= range.last(); slot++) {
                RedisNode owner = owners.get(slot);
                if ((onlySlot == null || onlySlot == slot)
                        && (owner == null || owner.equals(reporter) || owner.isDown())) {
                    owners.set(slot, node(range.master()));
                }
            }
        }
        seeds.forEach(seed -> known.add(ServerAddresses.of(seed)));
        members = known.stream()
                .map(address -> ServerAddresses.uri(address, seeds.get(0)))
                .toList();
        startNewNodes();

        Set<@Nullable RedisNode> needed = new HashSet<>(pointedTo);
        pointedTo.clear();
        for (int slot = 0; slot < owners.length(); slot++) {
            needed.add(owners.get(slot));
        }
        List<RedisNode> spare =
                nodes.values().stream().filter(node -> !needed.contains(node)).toList();
        nodes.values().removeAll(spare);
        return spare;
    }

    private RedisNode node(String address) {
        return nodes.computeIfAbsent(
                address,
                unused -> RedisNode.inCluster(
                        ServerAddresses.uri(address, seeds.get(0)), context, this, () -> probeKey(address)));
    }

    /** A node is started once its slots are entered, from which it takes a key to probe with. */
    private void startNewNodes() {
        nodes.values().forEach(task.isStopped() ? RedisNode::close : RedisNode::start);
    }

    private byte @Nullable [] probeKey(String address) {
        KeySpace keys = context.settings().keys();
        RedisNode node = nodes.get(address);
        for (int number = 0; node != null && number < (onlySlot == null ? PROBE_KEYS_TO_TRY : 1); number++) {
            byte[] key = keys.probe(number);
            if (routesTo(node, key)) {
                return key;
            }
        }
        return null;
    }
}
