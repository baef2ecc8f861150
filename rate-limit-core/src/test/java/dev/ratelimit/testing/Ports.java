package dev.ratelimit.testing;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.ThreadLocalRandom;

/**
 * Gives each port to one test JVM only. That a port is free is not enough, since a test may have killed its server, or
 * want a port on which nothing listens. So a JVM locks the port's byte of a shared file, and keeps it until it ends.
 */
final class Ports {

    private static final Set<Integer> TRIED = new HashSet<>();
    private static FileChannel claims;

    private Ports() {}

    static synchronized int claim() {
        try {
            if (claims == null) {
                Path file = Path.of(
                        System.getProperty("java.io.tmpdir"), "rate-limit-ports-" + System.getProperty("user.name"));
                claims = FileChannel.open(file, StandardOpenOption.CREATE, StandardOpenOption.WRITE);
            }
            while (true) {
                int port = ThreadLocalRandom.current().nextInt(12_000, 22_000);
                if (TRIED.add(port)
                        && claims.tryLock(port, 1, false) != null
                        && isFree(port)
                        && isFree(port + 10_000)) {
                    return port;
                }
            }
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static boolean isFree(int port) {
        try (ServerSocket socket = new ServerSocket(port, 1, InetAddress.getLoopbackAddress())) {
            return socket.isBound();
        } catch (IOException e) {
            return false;
        }
    }
}
