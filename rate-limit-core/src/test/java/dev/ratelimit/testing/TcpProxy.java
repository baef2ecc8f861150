package dev.ratelimit.testing;

import java.io.Closeable;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.time.Duration;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.locks.LockSupport;
import javax.net.ServerSocketFactory;
import javax.net.ssl.SSLContext;

/** A proxy on loopback that can fail as networks do. */
public final class TcpProxy implements AutoCloseable {

    private enum Loss {
        NONE,
        WITH_CONNECTION,
        UNNOTICED
    }

    private final class Link {
        final Socket client;
        final Socket server;
        volatile boolean dead = silent;

        Link(Socket client) throws IOException {
            this.client = client;
            this.server = new Socket(InetAddress.getLoopbackAddress(), serverPort);
            client.setTcpNoDelay(true);
            server.setTcpNoDelay(true);
        }

        void pump(Socket from, Socket to, boolean replies) {
            byte[] buffer = new byte[1 << 16];
            try {
                for (int size; (size = from.getInputStream().read(buffer)) > 0; ) {
                    // A script's reply is a bulk string, and a heartbeat's is not.
                    Loss loss = replies && buffer[0] == '$' ? nextReply.getAndSet(Loss.NONE) : Loss.NONE;
                    if (loss == Loss.WITH_CONNECTION) {
                        break;
                    }
                    if (!replies && !lag.isZero()) {
                        LockSupport.parkNanos(lag.toNanos());
                    }
                    if (!dead && loss == Loss.NONE) {
                        to.getOutputStream().write(buffer, 0, size);
                    }
                }
            } catch (IOException closed) {
                // The other direction has ended the link.
            }
            close();
        }

        void close() {
            links.remove(this);
            closeQuietly(client);
            closeQuietly(server);
        }
    }

    private volatile int serverPort;
    private final ServerSocket listener;
    private final Set<Link> links = ConcurrentHashMap.newKeySet();
    private final AtomicReference<Loss> nextReply = new AtomicReference<>(Loss.NONE);
    private volatile boolean silent;
    private volatile Duration lag = Duration.ZERO;

    public TcpProxy(int serverPort) {
        this(serverPort, ServerSocketFactory.getDefault());
    }

    private TcpProxy(int serverPort, ServerSocketFactory sockets) {
        this.serverPort = serverPort;
        try {
            listener = sockets.createServerSocket(0, 50, InetAddress.getLoopbackAddress());
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        start(this::accept);
    }

    /** Speaks TLS to clients, since the bundled Redis cannot. */
    public static TcpProxy tls(int serverPort, SSLContext context) {
        return new TcpProxy(serverPort, context.getServerSocketFactory());
    }

    public int port() {
        return listener.getLocalPort();
    }

    public String url() {
        return "redis://127.0.0.1:" + port();
    }

    /** Makes today's connections, and those opened before {@link #resume}, swallow everything for good. */
    public void goSilent() {
        silent = true;
        links.forEach(link -> link.dead = true);
    }

    /** Makes whatever clients send from now on reach the server so much later. */
    public void delayRequests(Duration delay) {
        lag = delay;
    }

    public void sendNewConnectionsTo(int port) {
        serverPort = port;
    }

    /** Lets new connections work. */
    public void resume() {
        silent = false;
    }

    /** Closes the connection in place of passing on the next reply of a script, which has run by then. */
    public void dropNextReply() {
        nextReply.set(Loss.WITH_CONNECTION);
    }

    /** Loses the next reply of a script and carries on, so that later replies are out of step. */
    public void swallowNextReply() {
        nextReply.set(Loss.UNNOTICED);
    }

    @Override
    public void close() {
        closeQuietly(listener);
        links.forEach(Link::close);
    }

    private void accept() {
        while (!listener.isClosed()) {
            Socket client = null;
            try {
                client = listener.accept();
                Link link = new Link(client);
                links.add(link);
                // A client that reconnects at once can still be accepted while the listener is being closed.
                if (listener.isClosed()) {
                    link.close();
                }
                start(() -> link.pump(link.client, link.server, false));
                start(() -> link.pump(link.server, link.client, true));
            } catch (IOException refused) {
                closeQuietly(client);
            }
        }
    }

    private static void start(Runnable job) {
        Thread thread = new Thread(job, "tcp-proxy");
        thread.setDaemon(true);
        thread.start();
    }

    private static void closeQuietly(Closeable socket) {
        try {
            if (socket != null) {
                socket.close();
            }
        } catch (IOException alreadyBroken) {
            // It is closed all the same.
        }
    }
}
