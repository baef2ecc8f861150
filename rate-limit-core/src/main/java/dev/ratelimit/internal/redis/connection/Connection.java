package dev.ratelimit.internal.redis.connection;

import dev.ratelimit.internal.redis.protocol.CallWriter;
import dev.ratelimit.internal.redis.protocol.Script;
import io.lettuce.core.RedisChannelHandler;
import io.lettuce.core.RedisConnectionStateListener;
import io.lettuce.core.RedisCredentials;
import io.lettuce.core.RedisCredentialsProvider;
import io.lettuce.core.api.StatefulRedisConnection;
import io.lettuce.core.codec.ByteArrayCodec;
import io.lettuce.core.output.ByteArrayOutput;
import io.lettuce.core.output.CommandOutput;
import io.lettuce.core.output.StatusOutput;
import io.lettuce.core.protocol.AsyncCommand;
import io.lettuce.core.protocol.Command;
import io.lettuce.core.protocol.CommandArgs;
import io.lettuce.core.protocol.CommandType;
import io.lettuce.core.protocol.RedisCommand;
import io.lettuce.core.pubsub.RedisPubSubAdapter;
import io.lettuce.core.pubsub.StatefulRedisPubSubConnection;
import io.netty.channel.EventLoop;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.stream.Stream;
import reactor.core.Disposable;
import reactor.core.Disposables;

/** An open connection to one server, and the event loop that serves it. */
public final class Connection {

    public static final ByteArrayCodec CODEC = ByteArrayCodec.INSTANCE;

    private final StatefulRedisConnection<byte[], byte[]> lettuce;
    private final EventLoop eventLoop;
    private final Consumer<CompletableFuture<Void>> onClosing;
    private final Disposable.Swap rotation = Disposables.swap();
    private final AtomicBoolean closed = new AtomicBoolean();

    Connection(
            StatefulRedisConnection<byte[], byte[]> lettuce,
            EventLoop eventLoop,
            Consumer<CompletableFuture<Void>> onClosing) {
        this.lettuce = lettuce;
        this.eventLoop = eventLoop;
        this.onClosing = onClosing;
    }

    public static CommandArgs<byte[], byte[]> words(String... words) {
        CommandArgs<byte[], byte[]> arguments = new CommandArgs<>(CODEC);
        for (String word : words) {
            arguments.add(word.getBytes(StandardCharsets.UTF_8));
        }
        return arguments;
    }

    EventLoop eventLoop() {
        return eventLoop;
    }

    public boolean isOpen() {
        return lettuce.isOpen();
    }

    /** Sends a command whose reply is a status. */
    public CompletableFuture<String> send(CommandType type, String... words) {
        return send(type, new StatusOutput<>(CODEC), words(words));
    }

    public <T> CompletableFuture<T> send(
            CommandType type, CommandOutput<byte[], byte[], T> output, CommandArgs<byte[], byte[]> arguments) {
        AsyncCommand<byte[], byte[], T> command = new AsyncCommand<>(new Command<>(type, output, arguments));
        lettuce.dispatch(command);
        return command;
    }

    /** Hands each message on some channels to a listener, with its channel, on the event loop. */
    public Future<?> subscribe(List<String> channels, BiConsumer<String, String> listener) {
        var listening = (StatefulRedisPubSubConnection<byte[], byte[]>) lettuce;
        listening.addListener(new RedisPubSubAdapter<byte[], byte[]>() {
            @Override
            public void message(byte[] channel, byte[] message) {
                listener.accept(
                        new String(channel, StandardCharsets.UTF_8), new String(message, StandardCharsets.UTF_8));
            }
        });
        return listening
                .async()
                .subscribe(channels.stream()
                        .map(name -> name.getBytes(StandardCharsets.UTF_8))
                        .toArray(byte[][]::new));
    }

    /** A connection that has subscribed gets another reply to a ping, which Lettuce knows how to read. */
    public Future<?> pingWhileSubscribed() {
        return lettuce.async().ping();
    }

    /** Sends commands in one write. */
    void sendAll(List<RedisCommand<byte[], byte[], ?>> commands) {
        lettuce.dispatch(commands);
    }

    public <T> T await(Future<T> reply, RunningTimeout timeout) {
        return timeout.await(reply, List.of(eventLoop));
    }

    CompletableFuture<String> logIn(RedisCredentials credentials) {
        String password = credentials.hasPassword() ? new String(credentials.getPassword()) : "";
        if (credentials.hasUsername()) {
            return send(CommandType.AUTH, credentials.getUsername(), password);
        }
        return password.isEmpty() ? CompletableFuture.completedFuture("OK") : send(CommandType.AUTH, password);
    }

    /**
     * Loads each script by running it past its deadline, since proxies and some ACLs refuse {@code SCRIPT LOAD}. An error
     * is left to the probe that follows; a script that is missing later is sent again.
     */
    public void loadScripts(byte[] key, RunningTimeout timeout) {
        CompletableFuture<?>[] loads = Stream.of(Script.values())
                .map(script -> send(
                        CommandType.EVAL,
                        new ByteArrayOutput<>(CODEC),
                        script.arguments(CommandType.EVAL, List.of(key), CallWriter.tooLate())))
                .toArray(CompletableFuture<?>[]::new);
        await(CompletableFuture.allOf(loads).exceptionally(error -> null), timeout);
    }

    /** Writes a key that soon expires. Returns false if the server is a replica, and throws for any other error. */
    public boolean takesWrites(byte[] key, RunningTimeout timeout) {
        CommandArgs<byte[], byte[]> arguments =
                new CommandArgs<>(CODEC).add(key).add(1).add("");
        try {
            await(send(CommandType.SETEX, new StatusOutput<>(CODEC), arguments), timeout);
            return true;
        } catch (IllegalStateException e) {
            if (String.valueOf(e.getMessage()).contains("READONLY")) {
                return false;
            }
            throw e;
        }
    }

    /** Logs in again with each new set of credentials. A refused login leaves the connection with its former user. */
    void followRotation(RedisCredentialsProvider provider) {
        if (LettuceVersion.STREAMS_CREDENTIALS && provider.supportsStreaming()) {
            // If the stream ends, the server closes the connection when the login does, and the next one asks afresh.
            rotation.update(provider.credentials()
                    .subscribe(
                            next -> {
                                var unused = logIn(next);
                            },
                            ended -> {}));
        }
    }

    /** Runs an action on the event loop when the connection ends. */
    void onDisconnect(Runnable action) {
        lettuce.addListener(new RedisConnectionStateListener() {
            @Override
            public void onRedisDisconnected(RedisChannelHandler<?, ?> handler) {
                action.run();
            }
        });
    }

    /** Closes without waiting. A connection that the server has ended still holds resources until this. */
    public void close() {
        rotation.dispose();
        if (!closed.getAndSet(true) && !(lettuce instanceof RedisChannelHandler<?, ?> handler && handler.isClosed())) {
            onClosing.accept(lettuce.closeAsync());
        }
    }
}
