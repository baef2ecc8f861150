package dev.ratelimit.testing;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** A real twemproxy on loopback. It sends a script to its first key's server. */
public final class Twemproxy implements AutoCloseable {

    private final int port = RedisProcess.freePort();
    private final Process process;

    /** Skips the test if {@code nutcracker} is not installed, unless {@code -Dtwemproxy.required=true}. */
    public Twemproxy(Path directory, RedisProcess... servers) throws IOException {
        Optional<Path> binary = Programs.find("nutcracker", "/usr/sbin");
        assumeTrue(binary.isPresent() || Boolean.getBoolean("twemproxy.required"), "nutcracker is not installed");
        Path config = Files.writeString(
                directory.resolve("nutcracker.yml"),
                "pool:\n  listen: 127.0.0.1:" + port
                        + "\n  hash: murmur\n  distribution: modula\n  redis: true\n  servers:\n"
                        + Stream.of(servers)
                                .map(server -> "    - 127.0.0.1:" + server.port() + ":1\n")
                                .collect(Collectors.joining()));
        process = new ProcessBuilder(
                        binary.orElseThrow().toString(),
                        "--conf-file=" + config,
                        "--stats-addr=127.0.0.1",
                        "--stats-port=" + RedisProcess.freePort())
                .redirectErrorStream(true)
                .redirectOutput(directory.resolve("nutcracker.log").toFile())
                .start();
        Runtime.getRuntime().addShutdownHook(new Thread(this::close));
        Eventually.holds("twemproxy listens", this::listens);
    }

    public String url() {
        return "redis://127.0.0.1:" + port;
    }

    @Override
    public void close() {
        process.destroyForcibly().onExit().join();
    }

    private boolean listens() {
        try (Socket socket = new Socket(InetAddress.getLoopbackAddress(), port)) {
            return socket.isConnected();
        } catch (IOException notYet) {
            return false;
        }
    }
}
