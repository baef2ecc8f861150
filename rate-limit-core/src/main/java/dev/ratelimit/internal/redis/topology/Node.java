package dev.ratelimit.internal.redis.topology;

import dev.ratelimit.StoreException;
import dev.ratelimit.internal.redis.connection.Addresses;
import dev.ratelimit.internal.redis.connection.Connection;
import dev.ratelimit.internal.redis.connection.Line;
import dev.ratelimit.internal.redis.connection.Patience;
import dev.ratelimit.internal.redis.connection.Settings;
import dev.ratelimit.internal.redis.connection.ShardingProbe;
import dev.ratelimit.internal.redis.protocol.Call;
import dev.ratelimit.internal.redis.protocol.Failures;
import dev.ratelimit.internal.redis.protocol.Request;
import dev.ratelimit.internal.redis.protocol.Script;
import dev.ratelimit.internal.redis.protocol.Sharding;
import dev.ratelimit.internal.store.Background;
import io.lettuce.core.RedisURI;
import io.lettuce.core.protocol.CommandType;
import java.time.Duration;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * One Redis server behind a circuit breaker. While it has a line, requests go there. If the server hangs up or says that
 * it is no longer the master, requests that have not run are held for one attempt to reconnect, and for a timeout at
 * most. After any other failure they fail at once, until there is a new line on which a probe has passed.
 */
public final class Node implements Line.Owner, AutoCloseable {

    private static final Duration HEARTBEAT = Duration.ofSeconds(1);

    /** A proxy can gain servers while its connections stay open. */
    private static final Duration BETWEEN_SHARDING_PROBES = Duration.ofMinutes(1);

    private final RedisURI uri;
    private final String name;
    private final Environment environment;
    private final Settings settings;
    private final Router router;
    private final boolean inCluster;
    private final Supplier<byte @Nullable []> probeKey;
    private final Keeper keeper;
    private final HeldRequests held = new HeldRequests();
    private volatile @Nullable Line line;
    private volatile @Nullable Line onTrial;
    private volatile StoreException failure;
    private volatile boolean replaced;
    private long endedNanos = System.nanoTime() - Keeper.SOON.toNanos();
    private long shardingProbedNanos;

    private Node(
            RedisURI uri,
            Environment environment,
            Router router,
            boolean inCluster,
            Supplier<byte @Nullable []> probeKey) {
        this.uri = uri;
        this.name = "Redis at " + Addresses.of(uri);
        this.environment = environment;
        this.settings = environment.settings();
        this.router = router;
        this.inCluster = inCluster;
        this.probeKey = probeKey;
        this.failure = new StoreException(name + " is not connected yet", null);
        this.keeper = new Keeper(name, this::keep);
    }

    /** Returns a server that is not known to be part of a cluster. */
    static Node alone(RedisURI uri, Environment environment, Router router) {
        return new Node(
                uri,
                environment,
                router,
                false,
                () -> environment.settings().keys().probe(0));
    }

    /** One that owns no slot yet has no key to probe with. */
    static Node inCluster(RedisURI uri, Environment environment, Router router, Supplier<byte @Nullable []> probeKey) {
        return new Node(uri, environment, router, true, probeKey);
    }

    void start() {
        keeper.start();
    }

    void awaitFirstAttempt() {
        keeper.firstRound().join();
    }

    RedisURI uri() {
        return uri;
    }

    boolean isUp() {
        return line != null;
    }

    /** Tells whether it has failed, as opposed to being up or about to connect. */
    boolean isDown() {
        return line == null && !held.isOpen();
    }

    Sharding sharding() {
        Line current = line;
        return current == null ? Sharding.NONE : current.sharding();
    }

    void submit(Request request) {
        Line current = line;
        if (current == null) {
            synchronized (this) {
                current = line;
                if (current == null && held.tryAdd(request)) {
                    return;
                }
            }
        }
        if (current != null) {
            current.submit(request);
        } else if (replaced) {
            environment.retries().retry(request, router::submit, failure);
        } else {
            request.fail(failure);
        }
    }

    /** Sends a probe, unless the server has no key to probe with and is connected. */
    public @Nullable Request probe() {
        byte[] key = probeKey.get();
        if (key == null && isUp()) {
            return null;
        }
        Request probe = Request.probe(key == null ? new byte[0] : key);
        submit(probe);
        return probe;
    }

    /** Closes once the calls that are out have their replies. Other requests go back to the router. */
    void retire() {
        replaced = true;
        Line last = stop();
        if (last != null) {
            last.end(failure, false);
        }
    }

    @Override
    public void close() {
        Line last = stop();
        if (last != null) {
            last.abort(failure, false);
        }
    }

    @Override
    public synchronized void ended(Line ended, StoreException reason, boolean mayRecover) {
        if (ended.equals(line)) {
            // A server that does it again at once is down, or requests could be held again and again.
            if (mayRecover && System.nanoTime() - endedNanos >= Keeper.SOON.toNanos()) {
                held.open();
            } else {
                wentDown(reason);
            }
            endedNanos = System.nanoTime();
            line = null;
            keeper.hurry();
        }
        Background.CHORES.execute(() -> abortIfStuck(ended));
    }

    @Override
    public void takeBack(Line from, Request request, StoreException reason) {
        if (from.equals(onTrial)) {
            request.fail(reason);
        } else {
            environment.retries().retry(request, this::submit, reason);
        }
    }

    @Override
    public boolean redirect(Call call, String error) {
        return router.redirect(this, call, error);
    }

    private @Nullable Line stop() {
        Line last;
        synchronized (this) {
            keeper.stop();
            failure = new StoreException("The connection to " + name + " has been closed", null);
            last = line;
            line = null;
        }
        environment.availability().forget(this);
        releaseHeld();
        return last;
    }

    private Duration keep(boolean first) {
        Line current = line;
        if (current == null) {
            reconnect(first);
        } else {
            watch(current);
        }
        return isUp() ? HEARTBEAT.dividedBy(2) : Keeper.SOON;
    }

    private void reconnect(boolean first) {
        Patience patience = new Patience(first ? settings.firstPatience() : settings.patience())
                .withAlarm(settings.timeout(), this::giveUpHolding);
        try {
            adopt(connect(patience));
        } catch (RuntimeException | LinkageError | OutOfMemoryError e) {
            if (!first && held.isOpen()) {
                awaitReplacement(patience);
            }
            wentDown(Failures.of(name, e));
            releaseHeld();
        }
    }

    private void giveUpHolding() {
        if (held.isOpen()) {
            failure = Failures.noAnswer(name, settings.timeout());
            releaseHeld();
        }
    }

    private void awaitReplacement(Patience patience) {
        try {
            patience.await(router.nodeLost(), List.of());
        } catch (IllegalStateException notInTime) {
            // The failure that is reported is this server's.
        }
    }

    private Line connect(Patience patience) {
        Connection connection = environment.connector().connect(uri, patience);
        try {
            byte[] key = probeKey.get();
            if (key != null) {
                Script.loadAll(connection, key, patience);
            }
            Sharding sharding = inCluster ? Sharding.BY_SLOT : probeSharding(connection, patience);
            Line fresh = new Line(name, connection, sharding, environment, this);
            onTrial = fresh;
            if (key != null) {
                // Under the requests' timeout: a server that is too slow for them is not back yet.
                Request probe = Request.probe(key);
                fresh.submit(probe);
                connection.await(probe.answer, patience);
            }
            return fresh;
        } catch (RuntimeException e) {
            connection.close();
            throw e;
        }
    }

    private Sharding probeSharding(Connection connection, Patience patience) {
        shardingProbedNanos = System.nanoTime();
        return ShardingProbe.run(connection, settings.keys(), patience);
    }

    private void adopt(Line fresh) {
        List<Request> waiting;
        synchronized (this) {
            StoreException ended = keeper.isStopped() ? failure : fresh.endedBy();
            if (ended != null) {
                fresh.connection().close();
                throw ended;
            }
            onTrial = null;
            line = fresh;
            environment.availability().up(this, name);
            waiting = held.release();
        }
        waiting.forEach(this::submit);
    }

    /** Finds a connection that died silently before a request has to, keeps an idle one open, and sees a stuck thread. */
    private void watch(Line current) {
        Connection connection = current.connection();
        Patience patience = new Patience(settings.patience());
        try {
            long now = System.nanoTime();
            if (!inCluster && now - shardingProbedNanos > BETWEEN_SHARDING_PROBES.toNanos()) {
                reprobeSharding(current, patience);
            } else if (now - current.lastReplyNanos() > HEARTBEAT.toNanos() / 2) {
                connection.await(connection.send(CommandType.PING), patience);
            }
        } catch (StoreException stuck) {
            current.abort(stuck, false);
        } catch (RuntimeException e) {
            current.end(
                    Failures.of(name, e),
                    Failures.needsNewConnection(String.valueOf(e.getMessage())) || !connection.isOpen());
        }
    }

    private void reprobeSharding(Line current, Patience patience) {
        try {
            current.restrictTo(probeSharding(current.connection(), patience));
        } catch (IllegalStateException unanswered) {
            // It may concern one server behind a proxy. Requests and the heartbeat find out about the rest.
        }
    }

    /** An ended line fails its last calls on its event loop, which no heartbeat watches any more. */
    private void abortIfStuck(Line ended) {
        try {
            ended.connection().await(ended.closed(), new Patience(settings.patience()));
        } catch (RuntimeException e) {
            ended.abort(Failures.of(name, e), false);
        }
    }

    private void releaseHeld() {
        held.release().forEach(this::submit);
    }

    private void wentDown(StoreException reason) {
        failure = reason;
        environment.availability().down(this, reason, keeper::isStopped);
    }
}
