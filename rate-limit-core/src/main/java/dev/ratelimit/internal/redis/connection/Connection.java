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
import io.netty.channel.EventLoop;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicBoolean;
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
