package dev.ratelimit.spring.internal.api;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.net.InetAddress;
import java.net.Socket;
import java.util.Map;
import java.util.TreeMap;

/** A POST whose body is sent piece by piece, and whose reply is read without waiting for the connection to end. */
final class OpenRequest {

    private final Socket socket;

    OpenRequest(TestApp app, String path, String header) throws IOException {
        int port = app.context().getEnvironment().getRequiredProperty("local.server.port", Integer.class);
        socket = new Socket(InetAddress.getLoopbackAddress(), port);
        socket.setSoTimeout(30_000);
        write("POST " + path + " HTTP/1.1\r\nHost: localhost\r\n" + header + "\r\n\r\n");
    }

    OpenRequest write(String text) throws IOException {
        socket.getOutputStream().write(text.getBytes(ISO_8859_1));
        return this;
    }

    /** Reads the reply and hangs up. */
    Reply reply() throws IOException {
        try (BufferedReader in = new BufferedReader(new InputStreamReader(socket.getInputStream(), ISO_8859_1))) {
            int status = Integer.parseInt(in.readLine().substring(9, 12));
            Map<String, String> headers = new TreeMap<>(String.CASE_INSENSITIVE_ORDER);
            for (String line = in.readLine(); !line.isEmpty(); line = in.readLine()) {
                String[] parts = line.split(": ?", 2);
                headers.put(parts[0], parts[1]);
            }
            StringBuilder body = new StringBuilder();
            for (int left = Integer.parseInt(headers.get("Content-Length")); left > 0; left--) {
                body.append((char) in.read());
            }
            return new Reply(status, headers, body.toString());
        }
    }
}
