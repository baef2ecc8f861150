package dev.ratelimit.redis;

import dev.ratelimit.StoreException;
import io.lettuce.core.RedisChannelHandler;
import io.lettuce.core.RedisCommandExecutionException;
import io.lettuce.core.RedisConnectionStateListener;
import io.lettuce.core.RedisNoScriptException;
import io.lettuce.core.api.StatefulRedisConnection;
import io.lettuce.core.codec.ByteArrayCodec;
import io.lettuce.core.output.ByteArrayOutput;
import io.lettuce.core.output.StatusOutput;
import io.lettuce.core.protocol.AsyncCommand;
import io.lettuce.core.protocol.Command;
import io.lettuce.core.protocol.CommandArgs;
import io.lettuce.core.protocol.CommandType;
import io.lettuce.core.protocol.RedisCommand;
import io.netty.util.internal.ThreadExecutorMap;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;

/**
 * One connection's life: it sends calls and hands out their replies, until it breaks. A call is sent again only when
 * Redis has said that it did not run, so nothing is charged twice.
 */
final class Line {

    private static final ByteArrayCodec CODEC = ByteArrayCodec.INSTANCE;
    private static final long UNKNOWN = Long.MIN_VALUE;

    private final String server;
    private final StatefulRedisConnection<byte[], byte[]> connection;
    private final Settings settings;
    private final Connector connector;
    private final Redirects redirects;
    private final ScheduledExecutorService eventLoop;
    private final Combiner combiner;
    private final CompletableFuture<StoreException> broken = new CompletableFuture<>();
    private volatile long lastReplyNanos = System.nanoTime();

    // Used on the event loop only.
    private final Queue<Long> unansweredSinceNanos = new ArrayDeque<>();
    private long lastCallId;
    private long serverMinusLocalMicros = UNKNOWN;

    Line(
            String server,
            StatefulRedisConnection<byte[], byte[]> connection,
            Environment environment,
            Redirects redirects,
            Duration patience) {
        this.server = server;
        this.connection = connection;
        this.settings = environment.settings();
        this.connector = environment.connector();
        this.redirects = redirects;
        this.eventLoop = loadScripts(patience);
        this.combiner = new Combiner(eventLoop, this::send);
        connection.addListener(new RedisConnectionStateListener() {
            @Override
            public void onRedisDisconnected(RedisChannelHandler<?, ?> closed) {
                breakWith(new StoreException(server + " closed the connection", null));
            }
        });
    }

    void submit(Request request) {
        combiner.submit(request);
    }

    boolean answeredSince(long nanos) {
        return lastReplyNanos - nanos > 0;
    }

    /**
     * Breaks the line if the server is why a request timed out. This JVM may be, by a long pause, so the event loop
     * first gets to read what has arrived.
     */
    void breakIfStalled(StoreException reason) {
        try {
            var unused = eventLoop.schedule(
                    () -> {
                        Long oldest = unansweredSinceNanos.peek();
                        if (oldest != null
                                && System.nanoTime() - oldest
                                        >= settings.timeout().toNanos() / 2) {
                            breakWith(reason);
                        }
                    },
                    1,
                    TimeUnit.MILLISECONDS);
        } catch (RejectedExecutionException shutDown) {
            breakWith(reason);
        }
    }

    void ping() {
        Connector.await(connection.async().ping(), settings.patience());
    }

    /** Completes, with the reason, when the line breaks. */
    CompletableFuture<StoreException> broken() {
        return broken;
    }

    void breakWith(StoreException reason) {
        if (broken.complete(reason)) {
            combiner.failAll(reason);
            connector.release(connection);
        }
    }

    /** Returns the connection's event loop, which Lettuce reveals only by running a reply's output on it. */
    private ScheduledExecutorService loadScripts(Duration patience) {
        for (Script script : Script.values()) {
            // Where SCRIPT is forbidden, the first call's NOSCRIPT loads it instead.
            var unused = connection.async().scriptLoad(script.source);
        }
        CompletableFuture<ScheduledExecutorService> found = new CompletableFuture<>();
        AsyncCommand<byte[], byte[], String> ping =
                new AsyncCommand<>(new Command<>(CommandType.PING, new StatusOutput<>(CODEC) {
                    @Override
                    public void set(ByteBuffer pong) {
                        found.complete(Objects.requireNonNull(ThreadExecutorMap.currentExecutor()));
                    }
                }));
        connection.dispatch(ping);
        Connector.await(ping, patience);
        return Connector.await(found, patience);
    }

    private void send(List<Call> flight) {
        List<RedisCommand<byte[], byte[], ?>> commands = new ArrayList<>(flight.size());
        for (int i = 0; i < flight.size(); i++) {
            addCommands(flight.get(i), CommandType.EVALSHA, i == flight.size() - 1, commands);
        }
        dispatch(flight, commands);
    }

    private void sendWithSource(Call call) {
        List<RedisCommand<byte[], byte[], ?>> commands = new ArrayList<>();
        addCommands(call, CommandType.EVAL, false, commands);
        dispatch(List.of(call), commands);
    }

    private void dispatch(List<Call> calls, List<RedisCommand<byte[], byte[], ?>> commands) {
        try {
            connection.dispatch(commands);
        } catch (RuntimeException e) {
            calls.forEach(call -> breakAndFail(call, e));
        }
    }

    private void addCommands(
            Call call, CommandType type, boolean endsFlight, List<RedisCommand<byte[], byte[], ?>> commands) {
        if (call.first().asking) {
            commands.add(new Command<>(CommandType.ASKING, new StatusOutput<>(CODEC)));
        }
        long id = ++lastCallId;
        Script script = call.first().script();
        CommandArgs<byte[], byte[]> arguments = new CommandArgs<>(CODEC)
                .add(type == CommandType.EVAL ? script.source : script.sha)
                .add(call.keys.size());
        for (byte[] key : call.keys) {
            arguments.add(key);
        }
        arguments.add(input(call, id));
        AsyncCommand<byte[], byte[], byte[]> command =
                new AsyncCommand<>(new Command<>(type, new ByteArrayOutput<>(CODEC), arguments));
        long sentNanos = System.nanoTime();
        unansweredSinceNanos.add(sentNanos);
        var unused = command.handle((reply, error) -> {
            try {
                if (error == null || error instanceof RedisCommandExecutionException) {
                    lastReplyNanos = System.nanoTime();
                    unansweredSinceNanos.remove();
                }
                List<Request.Answer> answers = List.of();
                if (error == null) {
                    answers = readOrRequeue(call, id, new ReplyReader(reply));
                } else {
                    recoverOrFail(call, error);
                }
                // Waking the callers takes longer than the next flight needs in Redis, so that leaves first.
                if (endsFlight && !broken.isDone()) {
                    combiner.landed(System.nanoTime() - sentNanos);
                }
                call.answer(answers);
            } catch (RuntimeException unreadable) {
                breakAndFail(call, unreadable);
            }
            return null;
        });
        commands.add(command);
    }

    private byte[] input(Call call, long id) {
        LongSupplier clientClock = settings.clientClock();
        if (clientClock != null) {
            return CallWriter.write(call, id, clientClock.getAsLong(), CallWriter.NO_DEADLINE, settings.shortestLife());
        }
        long notAfter = serverMinusLocalMicros == UNKNOWN
                ? CallWriter.NO_DEADLINE
                : call.deadlineNanos() / 1000 + serverMinusLocalMicros;
        return CallWriter.write(call, id, CallWriter.SERVER_CLOCK, notAfter, settings.shortestLife());
    }

    private List<Request.Answer> readOrRequeue(Call call, long id, ReplyReader reply) {
        if (reply.callId != id) {
            throw new StoreException(server + " answered another call, so a reply was lost", null);
        }
        serverMinusLocalMicros = reply.now - lastReplyNanos / 1000;
        if (reply.cameTooLate()) {
            call.requests.forEach(combiner::submit);
            return List.of();
        }
        return reply.answers(call);
    }

    private void recoverOrFail(Call call, Throwable error) {
        if (error instanceof RedisNoScriptException) {
            // One whose caller has given up is dropped by the queue, and the others come back here without it.
            if (call.requests.stream().anyMatch(request -> request.answer.isDone())) {
                call.requests.forEach(combiner::submit);
            } else {
                sendWithSource(call);
            }
        } else if (!redirects.follow(call, String.valueOf(error.getMessage()))) {
            if (Failures.concernsWholeServer(error)) {
                breakAndFail(call, error);
            } else {
                call.fail(Failures.of(server, error));
            }
        }
    }

    private void breakAndFail(Call call, Throwable error) {
        breakWith(Failures.of(server, error));
        call.fail(broken.join());
    }
}
