package dev.ratelimit.benchmarks;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.time.Duration;
import java.util.Arrays;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.locks.LockSupport;

/** A loopback proxy that adds a delay to each round trip. Like a long wire, it carries many messages at once. */
final class DelayedLink implements AutoCloseable {

    @FunctionalInterface
    private interface Job {
        void run() throws IOException, InterruptedException;
    }

    private static final class Packet {
        final long dueNanos;
        final byte[] bytes;

        Packet(long dueNanos, byte[] bytes) {
            this.dueNanos = dueNanos;
            this.bytes = bytes;
        }
    }

    private final ServerSocket listener = new ServerSocket(0, 128, InetAddress.getLoopbackAddress());

    DelayedLink(int serverPort, Duration delay) throws IOException {
        start(() -> {
            while (!listener.isClosed()) {
                link(listener.accept(), new Socket(InetAddress.getLoopbackAddress(), serverPort), delay);
            }
        });
    }

    String url() {
        return "redis://127.0.0.1:" + listener.getLocalPort();
    }

    @Override
    public void close() throws IOException {
        listener.close();
    }

    private static void link(Socket client, Socket server, Duration delay) throws IOException {
        client.setTcpNoDelay(true);
        server.setTcpNoDelay(true);
        BlockingQueue<Packet> wire = new LinkedBlockingQueue<>();
        start(() -> {
            byte[] buffer = new byte[1 << 16];
            try {
                for (int size; (size = client.getInputStream().read(buffer)) > 0; ) {
                    wire.add(new Packet(System.nanoTime() + delay.toNanos(), Arrays.copyOf(buffer, size)));
                }
            } finally {
                wire.add(new Packet(0, new byte[0]));
            }
        });
        start(() -> {
            try (server) {
                for (Packet packet = wire.take(); packet.bytes.length > 0; packet = wire.take()) {
                    while (packet.dueNanos - System.nanoTime() > 0) {
                        LockSupport.parkNanos(packet.dueNanos - System.nanoTime());
                    }
                    server.getOutputStream().write(packet.bytes);
                }
            }
        });
        start(() -> {
            try (client) {
                server.getInputStream().transferTo(client.getOutputStream());
            }
        });
    }

    private static void start(Job job) {
        Thread thread = new Thread(() -> {
            try {
                job.run();
            } catch (IOException | InterruptedException closed) {
                // One end has gone, which the other sees as its socket closing.
            }
        });
        thread.setDaemon(true);
        thread.start();
    }
}
