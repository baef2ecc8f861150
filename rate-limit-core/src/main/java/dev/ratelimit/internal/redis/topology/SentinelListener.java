package dev.ratelimit.internal.redis.topology;

import dev.ratelimit.internal.redis.connection.Connection;
import dev.ratelimit.internal.redis.connection.RunningTimeout;
import dev.ratelimit.internal.redis.connection.ServerAddresses;
import dev.ratelimit.internal.redis.protocol.Failures;
import io.lettuce.core.RedisURI;
import java.lang.System.Logger;
import java.time.Duration;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Hears from one sentinel that it is about to promote a replica. Asking would be too late: a sentinel names the new master
 * about a second after the promotion, and what the old one is told meanwhile is lost.
 */
final class SentinelListener implements AutoCloseable {

    /** A failover under way. The epoch is 0 if its announcement was missed. */
    record Promotion(String oldMaster, String replica, long epoch) {}

    private static final String NEW_EPOCH = "+new-epoch";
    private static final String SELECTED_REPLICA = "+selected-slave";
    private static final Duration HEARTBEAT = Duration.ofSeconds(2);
    private static final Duration AFTER_A_REFUSAL = Duration.ofMinutes(1);

    private final RedisURI sentinel;
    private final String masterName;
    private final RedisContext context;
    private final Consumer<Promotion> onPromotion;
    private final PeriodicTask task = new PeriodicTask("sentinel listener", first -> keepListening());

    private volatile @Nullable Connection connection;
    private volatile long epoch;
    private boolean refusalLogged;

    /** The consumer runs on an event loop. */
    SentinelListener(RedisURI sentinel, String masterName, RedisContext context, Consumer<Promotion> onPromotion) {
        this.sentinel = sentinel;
        this.masterName = masterName;
        this.context = context;
        this.onPromotion = onPromotion;
        task.start();
    }

    @Override
    public void close() {
        task.stop();
        hangUp();
    }

    private Duration keepListening() {
        RunningTimeout timeout = new RunningTimeout(context.settings().backgroundTimeout());
        try {
            Connection open = connection;
            if (open == null) {
                open = context.connector().connectToListen(sentinel, timeout);
                connection = open;
                open.await(open.subscribe(List.of(NEW_EPOCH, SELECTED_REPLICA), this::hear), timeout);
            } else {
                open.await(open.pingWhileSubscribed(), timeout);
            }
        } catch (RuntimeException | Error e) {
            // A sentinel that is down does no harm here, and those who ask it report that.
            hangUp();
            if (Failures.isRefusal(e)) {
                logRefusal(e);
                return AFTER_A_REFUSAL;
            }
        }
        if (task.isStopped()) {
            hangUp();
        }
        return HEARTBEAT;
    }

    /** A replica is announced as {@code slave NAME HOST PORT @ MASTER-NAME MASTER-HOST MASTER-PORT}. */
    private void hear(String channel, String message) {
        String[] words = message.split(" ", -1);
        if (channel.equals(NEW_EPOCH) && message.matches("\\d{1,18}")) {
            epoch = Long.parseLong(message);
        } else if (channel.equals(SELECTED_REPLICA) && words.length == 8 && words[5].equals(masterName)) {
            onPromotion.accept(new Promotion(
                    ServerAddresses.of(words[6], words[7]), ServerAddresses.of(words[2], words[3]), epoch));
        }
    }

    private void logRefusal(Throwable refusal) {
        if (!refusalLogged) {
            refusalLogged = true;
            String server = "Listening to the Redis Sentinel at " + ServerAddresses.of(sentinel);
            context.availability()
                    .log(
                            Logger.Level.WARNING,
                            Failures.of(server, refusal).getMessage()
                                    + ". A planned failover will lose up to two seconds of charges until its user has"
                                    + " +subscribe and the channels &" + NEW_EPOCH + " &" + SELECTED_REPLICA);
        }
    }

    private void hangUp() {
        Connection open = connection;
        connection = null;
        if (open != null) {
            open.close();
        }
    }
}
