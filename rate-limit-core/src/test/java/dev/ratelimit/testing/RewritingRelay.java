package dev.ratelimit.testing;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.BufferedInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.function.UnaryOperator;

/** A relay to a Redis that rewrites the scripts on their way, so that a real server behaves as another would. */
public final class RewritingRelay implements AutoCloseable {

    private final ServerSocket listener = new ServerSocket(0, 8, InetAddress.getLoopbackAddress());
    private final UnaryOperator<String> rewrite;

    /** The function gets each argument of each command. */
    public RewritingRelay(RedisProcess redis, UnaryOperator<String> rewrite) throws IOException {
        this.rewrite = rewrite;
        inBackground(listener, () -> {
            while (true) {
                Socket client = listener.accept();
                Socket server = new Socket(InetAddress.getLoopbackAddress(), redis.port());
                server.setTcpNoDelay(true);
                inBackground(
                        server,
                        () -> forward(new BufferedInputStream(client.getInputStream()), server.getOutputStream()));
                inBackground(client, () -> server.getInputStream().transferTo(client.getOutputStream()));
            }
        });
    }

    public String url() {
        return "redis://127.0.0.1:" + listener.getLocalPort();
    }

    @Override
    public void close() throws IOException {
        listener.close();
    }

    /** Every digest becomes an unknown one, so that the script itself is sent. */
    private void forward(InputStream in, OutputStream out) throws IOException {
        String previous = "";
        StringBuilder line = new StringBuilder();
        for (int next = in.read(); next >= 0; next = in.read()) {
            line.append((char) next);
            if (next != '\n') {
                continue;
            }
            String text = line.toString();
            if (text.startsWith("$")) {
                String word = new String(
                        in.readNBytes(Integer.parseInt(text.substring(1).trim())), ISO_8859_1);
                in.skipNBytes(2);
                previous = previous.equals("EVALSHA") ? "0".repeat(40) : rewrite.apply(word);
                text = "$" + previous.length() + "\r\n" + previous + "\r\n";
            }
            out.write(text.getBytes(ISO_8859_1));
            line.setLength(0);
        }
    }

    private interface Work {
        void run() throws IOException;
    }

    private static void inBackground(AutoCloseable closedAfterwards, Work work) {
        Thread thread = new Thread(() -> {
            try (closedAfterwards) {
                work.run();
            } catch (Exception closed) {
                // The other side has gone.
            }
        });
        thread.setDaemon(true);
        thread.start();
    }
}
