package dev.ratelimit.redis;

import dev.ratelimit.StoreException;
import io.lettuce.core.RedisURI;
import io.lettuce.core.api.StatefulRedisConnection;
import java.time.Duration;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * One Redis server behind a circuit breaker. While it has a line, requests go there. When the line breaks, or a request
 * times out on a call that the server has left unanswered, requests fail at once, until its keeper has a new line on which a probe
 * has passed.
 */
final class Node implements AutoCloseable {

    private static final Duration HEARTBEAT = Duration.ofSeconds(1);

    private final RedisURI uri;
    private final String name;
    private final Environment environment;
    private final Redirects redirects;
    private final Supplier<byte @Nullable []> probeKey;
    private final Keeper keeper;
    private volatile @Nullable Line line;
    private volatile StoreException failure;

    /** A cluster node that owns no slot yet has no key to probe with. */
    Node(RedisURI uri, Environment environment, Redirects redirects, Supplier<byte @Nullable []> probeKey) {
        this.uri = uri;
        this.name = "Redis at " + Connector.address(uri);
        this.environment = environment;
        this.redirects = redirects;
        this.probeKey = probeKey;
        this.failure = new StoreException(name + " is not connected yet", null);
        this.keeper = new Keeper(name, this::keep);
    }

    /** Starts a server that is not part of a cluster, and waits for its first attempt to connect. */
    static Node connectedTo(RedisURI uri, Environment environment) {
        Node node = new Node(
                uri,
                environment,
                Redirects.NONE,
                () -> environment.settings().keys().probe(0));
        node.start();
        node.awaitFirstAttempt();
        return node;
    }

    void start() {
        keeper.start();
    }

    void awaitFirstAttempt() {
        keeper.firstRound().join();
    }

    boolean isUp() {
        return line != null;
    }

    void submit(Request request) {
        request.node = this;
        Line current = line;
        if (current != null) {
            current.submit(request);
        } else if (keeper.firstRound().isDone()) {
            request.answer.completeExceptionally(failure);
        } else {
            var unused = keeper.firstRound().thenRun(() -> submit(request));
        }
    }

    /** Returns what to tell a request that ran out of time, and opens the breaker if that is the server's doing. */
    StoreException timedOut() {
        StoreException noAnswer = Failures.noAnswer(name, environment.settings().timeout());
        Line current = line;

        if (current != null) {
            current.breakIfStalled(noAnswer);
        }
        return noAnswer;
    }

    /** Sends a probe, unless the server has no key to probe with and is connected. */
    @Nullable
    Request probe() {
        byte[] key = probeKey.get();
        if (key == null && isUp()) {
            return null;
        }
        Request probe = Request.probe(
                key == null ? new byte[0] : key,
                environment.settings().timeout().toNanos());
        submit(probe);
        return probe;
    }

    @Override
    public void close() {
        keeper.stop();
        Line current = line;
        if (current != null) {
            current.breakWith(new StoreException("The connection to " + name + " has been closed", null));
        }
        environment.availability().forget(this);
    }

    private Duration keep(boolean first) {
        Line current = line;
        try {
            if (current == null) {
                Settings settings = environment.settings();
                adopt(connect(first ? settings.firstPatience() : settings.patience(), first));
            } else if (!current.answeredSince(System.nanoTime() - HEARTBEAT.toNanos())) {
                // Finds a connection that died silently before a request has to, and keeps an idle one open.
                current.ping();
            }
        } catch (RuntimeException e) {
            if (current == null) {
                wentDown(Failures.of(name, e));
            } else {
                current.breakWith(Failures.of(name, e));
            }
        }
        return isUp() ? HEARTBEAT : Keeper.SOON;
    }

    private Line connect(Duration patience, boolean first) {
        StatefulRedisConnection<byte[], byte[]> connection =
                environment.connector().connect(uri, patience);
        try {
            Line fresh = new Line(name, connection, environment, redirects, patience);
            byte[] key = probeKey.get();
            if (key != null) {
                // A server that is too slow for requests is not back yet.
                Duration allowed = first ? patience : environment.settings().timeout();
                Request probe = Request.probe(key, allowed.toNanos());
                fresh.submit(probe);
                Connector.await(probe.answer, allowed);
            }
            return fresh;
        } catch (RuntimeException e) {
            environment.connector().release(connection);
            throw e;
        }
    }

    private void adopt(Line fresh) {
        line = fresh;
        environment.availability().up(this, name);
        var unused = fresh.broken().thenAccept(reason -> {
            wentDown(reason);
            line = null;
            keeper.hurry();
        });
        if (keeper.isStopped()) {
            close();
        }
    }

    private void wentDown(StoreException reason) {
        failure = reason;
        environment.availability().down(this, reason, keeper::isStopped);
    }
}
