package dev.ratelimit.spring.internal.api;

import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.internal.json.Json;
import dev.ratelimit.memory.MemoryRateLimiter;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.charset.StandardCharsets;
import java.time.Instant;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.context.annotation.Bean;

/** An application that serves the HTTP service, spoken to over a socket, since no client would send all of this. */
final class ApiHost implements AutoCloseable {

    static final Instant START = Instant.ofEpochSecond(1_800_000_000);

    record Response(int status, Map<String, String> headers, String body) {
        String field(String name) {
            return String.valueOf(((Map<?, ?>) Json.parse(body)).get(name));
        }
    }

    @EnableAutoConfiguration
    static class Application {
        final ManualClock clock = new ManualClock(START);

        @Bean
        RateLimiter limiter() {
            return MemoryRateLimiter.builder().clock(clock).build();
        }
    }

    private final ConfigurableApplicationContext context;

    ApiHost(String... settings) {
        context = SpringApplication.run(
                Application.class,
                Stream.concat(
                                Stream.of("server.port=0", "server.address=127.0.0.1", "rate-limit.api.enabled=true"),
                                Stream.of(settings))
                        .map(setting -> "--" + setting)
                        .toArray(String[]::new));
    }

    ManualClock clock() {
        return context.getBean(Application.class).clock;
    }

    <T> T bean(Class<T> type) {
        return context.getBean(type);
    }

    Response send(String methodAndPath, String body, String... headers) {
        return send(methodAndPath, body.getBytes(StandardCharsets.UTF_8), headers);
    }

    Response send(String methodAndPath, byte[] body, String... headers) {
        String[] all = Stream.concat(Stream.of(headers), Stream.of("Content-Length: " + body.length))
                .toArray(String[]::new);
        try (Socket socket = begin(methodAndPath, body, body.length == 0 ? headers : all)) {
            return receive(socket);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Sends a request's head and the start of its body. */
    Socket begin(String methodAndPath, byte[] body, String... headers) throws IOException {
        StringBuilder head = new StringBuilder(methodAndPath + " HTTP/1.1\r\n");
        if (Stream.of(headers).noneMatch(header -> header.startsWith("Host:"))) {
            head.append("Host: localhost:8080\r\n");
        }
        Stream.of(headers).forEach(header -> head.append(header).append("\r\n"));
        head.append("\r\n").append(new String(body, StandardCharsets.ISO_8859_1));
        Socket socket = new Socket(
                InetAddress.getLoopbackAddress(),
                context.getEnvironment().getRequiredProperty("local.server.port", Integer.class));
        socket.setSoTimeout(30_000);
        socket.getOutputStream().write(head.toString().getBytes(StandardCharsets.ISO_8859_1));
        return socket;
    }

    static Response receive(Socket socket) throws IOException {
        InputStream in = socket.getInputStream();
        int status = Integer.parseInt(line(in).substring(9, 12));
        Map<String, String> headers = new TreeMap<>(String.CASE_INSENSITIVE_ORDER);
        for (String line = line(in); !line.isEmpty(); line = line(in)) {
            String[] parts = line.split(": ?", 2);
            headers.put(parts[0], parts[1]);
        }
        byte[] body = in.readNBytes(Integer.parseInt(headers.getOrDefault("Content-Length", "0")));
        return new Response(status, headers, new String(body, StandardCharsets.UTF_8));
    }

    private static String line(InputStream in) throws IOException {
        StringBuilder line = new StringBuilder();
        for (int c = in.read(); c >= 0 && c != '\n'; c = in.read()) {
            line.append((char) c);
        }
        return line.toString().strip();
    }

    @Override
    public void close() {
        context.close();
    }
}
