package dev.ratelimit.internal.redis.protocol;

import dev.ratelimit.internal.algorithm.Algorithms;
import dev.ratelimit.internal.algorithm.LimitAlgorithm;
import io.lettuce.core.codec.Base16;
import io.lettuce.core.codec.ByteArrayCodec;
import io.lettuce.core.protocol.CommandArgs;
import io.lettuce.core.protocol.CommandType;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;

/** The Lua scripts, each joined from resource files since Redis has no imports. */
@SuppressWarnings("ImmutableEnumChecker")
public enum Script {
    CHARGE(
            "call",
            "format",
            "batch",
            "plain",
            "access",
            "algorithms",
            "controls",
            "log",
            "account",
            Script.EACH_ALGORITHM,
            "bucket",
            "ban",
            "charge"),
    OPERATE(
            "call",
            "format",
            "access",
            "algorithms",
            "controls",
            "log",
            "account",
            Script.EACH_ALGORITHM,
            "bucket",
            "ban",
            "operate"),
    TABLE("call", "format", "access", "table"),
    PROBE("call", "probe"),
    EXISTS("call", "exists");

    private static final String EACH_ALGORITHM = "*";

    private final byte[] source;
    private final byte[] sha;

    Script(String... files) {
        StringBuilder joined = new StringBuilder();
        List<String> names = Stream.of(files)
                .flatMap(file -> file.equals(EACH_ALGORITHM)
                        ? Algorithms.ALL.stream().map(LimitAlgorithm::name)
                        : Stream.of(file))
                .toList();
        for (String file : names) {
            try (InputStream in = Objects.requireNonNull(Script.class.getResourceAsStream(file + ".lua"), file)) {
                joined.append(new String(in.readAllBytes(), StandardCharsets.UTF_8));
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        }
        this.source = joined.toString().getBytes(StandardCharsets.UTF_8);
        this.sha = Base16.digest(source).getBytes(StandardCharsets.US_ASCII);
    }

    /** Returns the arguments of {@code EVAL} or {@code EVALSHA}. */
    public CommandArgs<byte[], byte[]> arguments(CommandType type, List<byte[]> keys, byte[] input) {
        CommandArgs<byte[], byte[]> arguments = new CommandArgs<>(ByteArrayCodec.INSTANCE)
                .add(type == CommandType.EVAL ? source : sha)
                .add(keys.size());
        for (byte[] key : keys) {
            arguments.add(key);
        }
        return arguments.add(input);
    }
}
