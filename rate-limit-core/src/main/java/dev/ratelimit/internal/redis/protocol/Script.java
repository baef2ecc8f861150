package dev.ratelimit.internal.redis.protocol;

import dev.ratelimit.internal.redis.connection.Connection;
import dev.ratelimit.internal.redis.connection.RunningTimeout;
import io.lettuce.core.codec.Base16;
import io.lettuce.core.output.ByteArrayOutput;
import io.lettuce.core.protocol.CommandArgs;
import io.lettuce.core.protocol.CommandType;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;

/** The Lua scripts, each joined from resource files since Redis has no imports. */
@SuppressWarnings("ImmutableEnumChecker")
public enum Script {
    CHARGE("call", "format", "batch", "plain", "access", "controls", "log", "bucket", "charge"),
    OPERATE("call", "format", "access", "controls", "log", "bucket", "operate"),
    PROBE("call", "probe");

    private final byte[] source;
    private final byte[] sha;

    Script(String... files) {
        StringBuilder joined = new StringBuilder();
        for (String file : files) {
            try (InputStream in = Objects.requireNonNull(Script.class.getResourceAsStream(file + ".lua"), file)) {
                joined.append(new String(in.readAllBytes(), StandardCharsets.UTF_8));
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        }
        this.source = joined.toString().getBytes(StandardCharsets.UTF_8);
        this.sha = Base16.digest(source).getBytes(StandardCharsets.US_ASCII);
    }

    /**
     * Loads each script by running it past its deadline, since proxies and some ACLs refuse {@code SCRIPT LOAD}. An error
     * is left to the probe that follows; a script that is missing later is sent again.
     */
    public static void loadAll(Connection connection, byte[] key, RunningTimeout timeout) {
        CompletableFuture<?>[] loads = Stream.of(values())
                .map(script -> connection.send(
                        CommandType.EVAL,
                        new ByteArrayOutput<>(Connection.CODEC),
                        script.arguments(CommandType.EVAL, List.of(key), CallWriter.tooLate())))
                .toArray(CompletableFuture<?>[]::new);
        connection.await(CompletableFuture.allOf(loads).exceptionally(error -> null), timeout);
    }

    /** Returns the arguments of {@code EVAL} or {@code EVALSHA}. */
    public CommandArgs<byte[], byte[]> arguments(CommandType type, List<byte[]> keys, byte[] input) {
        CommandArgs<byte[], byte[]> arguments = new CommandArgs<>(Connection.CODEC)
                .add(type == CommandType.EVAL ? source : sha)
                .add(keys.size());
        for (byte[] key : keys) {
            arguments.add(key);
        }
        return arguments.add(input);
    }
}
