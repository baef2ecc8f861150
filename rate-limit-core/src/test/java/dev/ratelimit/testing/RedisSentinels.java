package dev.ratelimit.testing;

/** A master, its replica and a sentinel. */
public final class RedisSentinels implements AutoCloseable {

    public static final String MASTER_NAME = "main";

    private final RedisProcess first = RedisProcess.start();
    private final RedisProcess second = RedisProcess.start("--replicaof", "127.0.0.1", String.valueOf(first.port()));
    private final RedisProcess sentinel;

    private RedisSentinels() {
        Eventually.holds(
                "the replica has synchronized",
                () -> first.commands().info("replication").contains("state=online"));
        // A replica counts as online up to a second before its master starts to send it writes.
        first.commands().set("replicated", "yes");
        Eventually.holds("the replica gets writes", () -> second.commands().exists("replicated") == 1);
        sentinel = RedisProcess.sentinel(MASTER_NAME, first);
        Eventually.holds(
                "the sentinel knows the replica",
                () -> sentinel.run("SENTINEL", "replicas", MASTER_NAME)
                        .toString()
                        .contains("master-link-status, ok"));
    }

    public static RedisSentinels start() {
        return new RedisSentinels();
    }

    public String url() {
        return "redis-sentinel://127.0.0.1:" + sentinel.port() + "#" + MASTER_NAME;
    }

    public RedisProcess sentinel() {
        return sentinel;
    }

    /** Returns the master that the sentinel names. */
    public RedisProcess master() {
        Object port =
                sentinel.run("SENTINEL", "get-master-addr-by-name", MASTER_NAME).get(1);
        return port.equals(String.valueOf(first.port())) ? first : second;
    }

    /** Promotes the replica while the master lives, and returns once the sentinel names it. */
    public void failOver() {
        RedisProcess before = master();
        sentinel.run("SENTINEL", "failover", MASTER_NAME);
        Eventually.holds("the replica is promoted", () -> master() != before);
    }

    @Override
    public void close() {
        sentinel.close();
        second.close();
        first.close();
    }
}
