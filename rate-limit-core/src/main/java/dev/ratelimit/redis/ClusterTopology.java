package dev.ratelimit.redis;

import dev.ratelimit.StoreException;
import io.lettuce.core.RedisURI;
import io.lettuce.core.cluster.SlotHash;
import io.lettuce.core.protocol.CommandType;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicReferenceArray;
import org.jspecify.annotations.Nullable;

/**
 * Routes by slot, over a plain connection to each master, so that each shard has its own breaker and nothing is ever
 * resent without Redis's word. The map is read again now and then, and soon after a redirection or while a shard is down.
 */
final class ClusterTopology implements Topology {

    private static final Duration REFRESH = Duration.ofSeconds(5);
    private static final Duration WATCH = Duration.ofMillis(500);
    private static final int PROBE_KEYS_TO_TRY = 200_000;

    private final List<RedisURI> seeds;
    private final Environment environment;
    private final Lookout lookout;
    private final Keeper keeper = new Keeper("cluster watch", this::keep);
    private final AtomicReferenceArray<@Nullable String> owners = new AtomicReferenceArray<>(SlotHash.SLOT_COUNT);
    private final Map<String, Node> nodes = new ConcurrentHashMap<>();

    /** Nodes that a migrating slot's owner has pointed to since the last refresh; they may own no slot yet. */
    private final Set<String> importing = ConcurrentHashMap.newKeySet();

    private volatile StoreException noOwner =
            new StoreException("No master of the Redis Cluster serves this key", null);
    private volatile boolean redirected;
    private List<RedisURI> members;
    private long refreshedNanos;

    ClusterTopology(List<RedisURI> seeds, Environment environment) {
        this.seeds = seeds;
        this.members = seeds;
        this.environment = environment;
        this.lookout = new Lookout(environment, "Redis Cluster");
        keeper.start();
        keeper.firstRound().join();
        nodes.values().forEach(Node::awaitFirstAttempt);
    }

    @Override
    public int slotOf(byte[] key) {
        return SlotHash.getSlot(key);
    }

    @Override
    public void submit(Request request) {
        String owner = owners.get(request.slot);
        Node node = owner == null ? null : nodes.get(owner);
        if (node == null) {
            request.answer.completeExceptionally(noOwner);
        } else {
            node.submit(request);
        }
    }

    @Override
    public Collection<Node> masters() {
        if (nodes.isEmpty()) {
            throw noOwner;
        }
        return List.copyOf(nodes.values());
    }

    @Override
    public void close() {
        keeper.stop();
        nodes.values().forEach(Node::close);
    }

    private boolean follow(String fromHost, Call call, String error) {
        String[] words = error.split(" ", -1);
        boolean moved = words[0].equals("MOVED");
        if (!moved && !words[0].equals("ASK") && !(words[0].equals("TRYAGAIN") && call.keys.size() > 1)) {
            return false;
        }
        redirected = true;
        keeper.hurry();
        if (call.first().script() == Script.PROBE) {
            // The probe's key is in a slot that is leaving. The server knows its cluster, which is proof enough.
            call.first().answer.complete(new Request.Answer(List.of(), null));
        } else if (!moved && call.keys.size() > 1) {
            // Some of the keys may still be here. Sent on together, those would be made anew over there.
            call.requests.forEach(this::askKeyByKey);
        } else {
            String address = words[2].startsWith(":") ? fromHost + words[2] : words[2];
            if (moved) {
                owners.set(Integer.parseInt(words[1]), address);
            } else {
                importing.add(address);
            }
            Node node = node(address);
            for (Request request : call.requests) {
                request.alone = !moved;
                request.asking = !moved;
                node.submit(request);
            }
        }
        return true;
    }

    private void askKeyByKey(Request request) {
        if (request.keys.size() > 1) {
            request.answer.complete(Request.Answer.KEYS_ARE_APART);
        } else {
            request.alone = true;
            submit(request);
        }
    }

    private Duration keep(boolean first) {
        boolean troubled = nodes.isEmpty() || !nodes.values().stream().allMatch(Node::isUp);
        if (troubled || redirected || System.nanoTime() - refreshedNanos > REFRESH.toNanos()) {
            redirected = false;
            refreshedNanos = System.nanoTime();
            try {
                adopt(lookout.ask(members, first, CommandType.CLUSTER, "SLOTS"));
                environment.availability().up(this, "Redis Cluster");
            } catch (RuntimeException e) {
                if (nodes.isEmpty()) {
                    noOwner = Failures.of("Redis Cluster", e);
                    environment.availability().down(this, noOwner, keeper::isStopped);
                }
            }
        }
        return troubled ? Keeper.SOON : WATCH;
    }

    /** Each range is its first and last slot, its master, then its replicas; a server is its host and port. */
    private void adopt(Lookout.Report report) {
        Set<String> needed = new HashSet<>(importing);
        importing.removeAll(needed);
        Map<String, RedisURI> known = new LinkedHashMap<>();
        for (Object entry : report.reply()) {
            List<?> range = (List<?>) entry;
            List<String> servers = new ArrayList<>();
            range.subList(2, range.size()).forEach(server -> servers.add(address((List<?>) server, report.host())));
            servers.forEach(address -> known.put(address, uri(address)));
            needed.add(servers.get(0));
            for (long slot = (Long) range.get(0); slot <= (Long) range.get(1); slot++) {
                owners.set((int) slot, servers.get(0));
            }
        }
        seeds.forEach(seed -> known.putIfAbsent(Connector.address(seed), seed));
        members = List.copyOf(known.values());
        needed.forEach(this::node);
        for (int slot = 0; slot < owners.length(); slot++) {
            // A slot that is left out of the reply is still its failed master's, so that stays down.
            needed.add(owners.get(slot));
        }
        nodes.forEach((address, node) -> {
            if (!needed.contains(address) && !importing.contains(address) && nodes.remove(address, node)) {
                node.close();
            }
        });
    }

    private Node node(String address) {
        Node node = nodes.computeIfAbsent(address, unused -> {
            RedisURI uri = uri(address);
            Node created = new Node(
                    uri, environment, (call, error) -> follow(uri.getHost(), call, error), () -> probeKey(address));
            created.start();
            return created;
        });
        if (keeper.isStopped()) {
            node.close();
        }
        return node;
    }

    private byte @Nullable [] probeKey(String address) {
        KeySpace keys = environment.settings().keys();
        boolean prefixFixesSlot = slotOf(keys.probe(0)) == slotOf(keys.probe(1));
        for (int number = 0; number < (prefixFixesSlot ? 1 : PROBE_KEYS_TO_TRY); number++) {
            byte[] key = keys.probe(number);
            if (address.equals(owners.get(slotOf(key)))) {
                return key;
            }
        }
        return null;
    }

    private RedisURI uri(String address) {
        int colon = address.lastIndexOf(':');
        return Connector.at(address.substring(0, colon), Integer.parseInt(address.substring(colon + 1)), seeds.get(0));
    }

    private static String address(List<?> server, String askedHost) {
        String host = Lookout.text(server.get(0));
        return (host.isEmpty() ? askedHost : host) + ":" + server.get(1);
    }
}
