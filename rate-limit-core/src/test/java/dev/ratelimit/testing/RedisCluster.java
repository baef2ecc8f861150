package dev.ratelimit.testing;

import io.lettuce.core.MigrateArgs;
import io.lettuce.core.cluster.SlotHash;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Three masters, each with a third of the slots, that go on serving when one is lost. */
public final class RedisCluster implements AutoCloseable {

    private static final int MASTERS = 3;

    private final String[] arguments;
    private final List<RedisProcess> all = new ArrayList<>();
    private final List<RedisProcess> masters = new ArrayList<>();
    private final RedisProcess[] owners = new RedisProcess[SlotHash.SLOT_COUNT];

    private RedisCluster(String... arguments) {
        this.arguments = arguments;
        for (int i = 0; i < MASTERS; i++) {
            int index = i;
            RedisProcess master = startNode();
            int[] slots = IntStream.range(0, owners.length)
                    .filter(slot -> slot * MASTERS / owners.length == index)
                    .toArray();
            master.commands().clusterAddSlots(slots);
            master.commands().clusterSetConfigEpoch(i + 1);
            IntStream.of(slots).forEach(slot -> owners[slot] = master);
            masters.add(master);
        }
        meet();
    }

    /** Starts each node with some extra arguments. */
    public static RedisCluster start(String... arguments) {
        return new RedisCluster(arguments);
    }

    public List<RedisProcess> masters() {
        return masters;
    }

    /** Returns one node's URL. */
    public String url() {
        return masters.get(0).url();
    }

    public RedisProcess ownerOf(String redisKey) {
        return owners[SlotHash.getSlot(redisKey)];
    }

    /** Returns a bucket's key, starting with a name, that one master holds under the default prefix. */
    public String keyOn(int master, String name) {
        return IntStream.iterate(0, i -> i + 1)
                .mapToObj(i -> name + i)
                .filter(key -> ownerOf("ratelimit:" + key).equals(masters.get(master)))
                .findFirst()
                .orElseThrow();
    }

    /** Adds a replica, and returns it once it could take over. */
    public RedisProcess addReplicaOf(RedisProcess master) {
        RedisProcess replica = startNode();
        meet();
        String id = replica.commands().clusterMyId();
        replica.commands().clusterReplicate(master.commands().clusterMyId());
        Eventually.holds(
                "the replica has synchronized",
                () -> replica.commands().info("replication").contains("master_link_status:up"));
        Eventually.holds(
                "the masters know the replica",
                () -> masters.stream()
                        .allMatch(node -> node.commands()
                                .clusterNodes()
                                .lines()
                                .anyMatch(line -> line.startsWith(id) && line.contains("slave"))));
        return replica;
    }

    /** Moves a slot as resharding does, a key at a time, and runs {@code betweenSteps} while it is on its way. */
    public void moveSlot(int slot, RedisProcess to, Runnable betweenSteps) {
        RedisProcess from = owners[slot];
        String toId = to.commands().clusterMyId();
        to.commands().clusterSetSlotImporting(slot, from.commands().clusterMyId());
        from.commands().clusterSetSlotMigrating(slot, toId);
        betweenSteps.run();
        while (from.commands().clusterCountKeysInSlot(slot) > 0) {
            List<String> keys = from.commands().clusterGetKeysInSlot(slot, 1);
            from.commands().migrate("127.0.0.1", to.port(), 0, 10_000, MigrateArgs.Builder.keys(keys));
            betweenSteps.run();
        }
        to.commands().clusterSetSlotNode(slot, toId);
        from.commands().clusterSetSlotNode(slot, toId);
        owners[slot] = to;
    }

    @Override
    public void close() {
        all.forEach(RedisProcess::close);
    }

    private RedisProcess startNode() {
        RedisProcess node = RedisProcess.start(Stream.concat(
                        Stream.of(
                                "--cluster-enabled",
                                "yes",
                                "--cluster-require-full-coverage",
                                "no",
                                "--cluster-node-timeout",
                                "2000"),
                        Stream.of(arguments))
                .toArray(String[]::new));
        all.add(node);
        return node;
    }

    private void meet() {
        for (RedisProcess node : all) {
            all.stream()
                    .filter(other -> other.port() < node.port())
                    .forEach(other -> node.commands().clusterMeet("127.0.0.1", other.port()));
        }
        Eventually.holds(
                "the cluster has formed",
                () -> all.stream().allMatch(node -> {
                    String info = node.commands().clusterInfo();
                    return info.contains("cluster_state:ok")
                            && info.contains("cluster_slots_ok:16384")
                            && info.contains("cluster_known_nodes:" + all.size())
                            && !node.commands().clusterNodes().contains("handshake");
                }));
    }
}
