package dev.ratelimit.testing;

import io.lettuce.core.ClientOptions;
import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisURI;
import io.lettuce.core.api.StatefulRedisConnection;
import io.lettuce.core.api.sync.RedisCommands;
import io.lettuce.core.codec.StringCodec;
import io.lettuce.core.output.NestedMultiOutput;
import io.lettuce.core.protocol.CommandArgs;
import io.lettuce.core.protocol.CommandType;
import io.lettuce.core.protocol.ProtocolVersion;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Stream;

/** A real redis-server on loopback, which ends with this JVM at the latest. */
public final class RedisProcess implements AutoCloseable {

    private static final Set<RedisProcess> OPEN = ConcurrentHashMap.newKeySet();
    private static final RedisClient CLIENT = RedisClient.create();
    private static final String CONFIG = "redis.conf";
    private static RedisProcess shared;

    static {
        CLIENT.setOptions(
                ClientOptions.builder().protocolVersion(ProtocolVersion.RESP2).build());
        Runtime.getRuntime().addShutdownHook(new Thread(() -> OPEN.forEach(RedisProcess::close)));
    }

    private final int port = freePort();
    private final Path directory;
    private final List<String> arguments;
    private Process process;
    private StatefulRedisConnection<String, String> connection;

    private RedisProcess(List<String> arguments) {
        try {
            this.directory = Files.createTempDirectory("test-redis");
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        this.arguments = arguments;
        OPEN.add(this);
    }

    /** Returns the server that all of this JVM's tests share. Use a key prefix of your own, and do it no harm. */
    public static synchronized RedisProcess shared() {
        if (shared == null) {
            shared = start();
        }
        return shared;
    }

    /** Starts a server with extra arguments, such as {@code "--requirepass", "secret"}. */
    public static RedisProcess start(String... arguments) {
        RedisProcess redis = notYetStarted(arguments);
        redis.launch();
        return redis;
    }

    /** Starts a sentinel that watches a master, with a quorum of one. */
    public static RedisProcess sentinel(String name, RedisProcess master) {
        RedisProcess sentinel = notYetStarted("--sentinel");
        try {
            Files.write(
                    sentinel.directory.resolve(CONFIG),
                    List.of(
                            "sentinel monitor " + name + " 127.0.0.1 " + master.port + " 1",
                            "sentinel down-after-milliseconds " + name + " 1000",
                            "sentinel failover-timeout " + name + " 3000"));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        sentinel.launch();
        return sentinel;
    }

    /** Picks a port, on which nothing listens until {@link #launch}. */
    public static RedisProcess notYetStarted(String... arguments) {
        return new RedisProcess(List.of(arguments));
    }

    /** Returns a free port below the ephemeral range, whose cluster bus port (10,000 up) is free too. */
    public static int freePort() {
        return Ports.claim();
    }

    public int port() {
        return port;
    }

    public String url() {
        return "redis://127.0.0.1:" + port;
    }

    /** Returns a connection of the test's own. Its text is ISO 8859-1, so binary values pass unharmed. */
    public synchronized RedisCommands<String, String> commands() {
        if (connection == null) {
            RedisURI uri = RedisURI.create(url());
            int password = arguments.indexOf("--requirepass");
            if (password >= 0) {
                uri = RedisURI.builder(uri)
                        .withPassword(arguments.get(password + 1).toCharArray())
                        .build();
            }
            connection = CLIENT.connect(new StringCodec(StandardCharsets.ISO_8859_1), uri);
        }
        return connection.sync();
    }

    /** Runs a command that Lettuce has no method for here. */
    public List<Object> run(String command, String... words) {
        StringCodec codec = StringCodec.UTF8;
        return commands()
                .dispatch(
                        CommandType.valueOf(command),
                        new NestedMultiOutput<>(codec),
                        new CommandArgs<>(codec).addValues(words));
    }

    public long connectionsReceived() {
        return Long.parseLong(commands().info("stats").replaceAll("(?s).*total_connections_received:(\\d+).*", "$1"));
    }

    /** Starts the process, again after {@link #kill}, and waits until it listens. */
    public synchronized void launch() {
        List<String> command = new ArrayList<>(List.of(RedisBinary.PATH));
        boolean sentinel = arguments.contains("--sentinel");
        command.addAll(sentinel ? List.of(CONFIG) : List.of("--save", "", "--repl-diskless-sync-delay", "0"));
        command.addAll(List.of("--port", String.valueOf(port), "--bind", "127.0.0.1"));
        command.addAll(arguments);
        Path log = directory.resolve("redis.log");
        try {
            process = new ProcessBuilder(command)
                    .directory(directory.toFile())
                    .redirectErrorStream(true)
                    .redirectOutput(log.toFile())
                    .start();
            long deadline = System.nanoTime() + TimeUnit.SECONDS.toNanos(30);
            while (!Files.readString(log, StandardCharsets.ISO_8859_1)
                    .contains(sentinel ? "+monitor" : "Ready to accept connections")) {
                if (!process.isAlive() || System.nanoTime() > deadline) {
                    throw new IllegalStateException("Redis did not start:\n" + Files.readString(log));
                }
                LockSupport.parkNanos(5_000_000);
            }
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Stops the process where it is. The kernel goes on accepting connections and data for it. */
    public void freeze() {
        signal("STOP");
    }

    public void thaw() {
        signal("CONT");
    }

    /** Ends the process at once, as a crash would. */
    public synchronized void kill() {
        if (connection != null) {
            connection.close();
            connection = null;
        }
        if (process != null) {
            process.destroyForcibly().onExit().join();
        }
    }

    @Override
    public void close() {
        if (!OPEN.remove(this)) {
            return;
        }
        kill();
        try (Stream<Path> files = Files.walk(directory)) {
            files.sorted(Comparator.reverseOrder())
                    .forEach(file -> file.toFile().delete());
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private void signal(String name) {
        try {
            // The shell's own kill, since a minimal system has no other.
            Process kill = new ProcessBuilder("sh", "-c", "kill -" + name + " " + process.pid()).start();
            if (kill.onExit().join().exitValue() != 0) {
                throw new IllegalStateException("Could not send " + name + " to Redis");
            }
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
