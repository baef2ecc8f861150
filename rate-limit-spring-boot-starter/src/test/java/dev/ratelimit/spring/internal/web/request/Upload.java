package dev.ratelimit.spring.internal.web.request;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.charset.StandardCharsets;

/** A POST to this machine that holds its last byte back, so that the request stays in the server until it is finished. */
final class Upload implements AutoCloseable {

    private final Socket socket;
    private final byte[] body;

    Upload(int port, String path, String type, byte[] body) {
        this.body = body;
        try {
            socket = new Socket(InetAddress.getLoopbackAddress(), port);
            socket.setSoTimeout(60_000);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        byte[] head = "POST %s HTTP/1.0\r\nHost: localhost\r\nContent-Type: %s\r\nContent-Length: %d\r\n\r\n"
                .formatted(path, type, body.length)
                .getBytes(StandardCharsets.ISO_8859_1);
        send(head, 0, head.length);
        send(body, 0, body.length - 1);
    }

    private void send(byte[] bytes, int from, int count) {
        try {
            socket.getOutputStream().write(bytes, from, count);
        } catch (IOException answeredEarly) {
            // A server that refuses a body may close without reading it. Its answer tells what happened.
        }
    }

    /** Sends the last byte, and returns the status. */
    int finish() {
        send(body, body.length - 1, 1);
        try (socket) {
            String start = new String(socket.getInputStream().readNBytes(12), StandardCharsets.ISO_8859_1);
            return Integer.parseInt(start.substring(9));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    @Override
    public void close() throws IOException {
        socket.close();
    }
}
