package dev.ratelimit.spring.internal.redis;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.testing.AppProcess;
import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.testing.Eventually;
import dev.ratelimit.testing.Parallel;
import dev.ratelimit.testing.RedisProcess;
import jakarta.servlet.Filter;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.Socket;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;
import org.springframework.context.annotation.Bean;
import org.springframework.http.ResponseEntity;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.context.request.async.WebAsyncTask;
import org.springframework.web.servlet.mvc.method.annotation.StreamingResponseBody;

/** Permits on one Redis, with two application processes on the real clock. */
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
class PermitsAcrossProcessesTest {

    private static final Duration TTL = Duration.ofSeconds(3);
    private static final int REQUESTS = 100_000;
    private static final int CLIENTS = 16;

    private static RedisProcess redis;
    private static AppProcess first;
    private static AppProcess second;

    @RestController
    static class Handlers {

        /** Answers most of the load, which Spring MVC would take several times as long for. */
        @Bean
        Filter quick() {
            return (request, response, chain) -> {
                if (request.getParameter("quick") == null) {
                    chain.doFilter(request, response);
                } else {
                    response.setContentLength(2);
                    response.getOutputStream().write(new byte[2]);
                }
            };
        }

        @GetMapping("/*/stream")
        ResponseEntity<StreamingResponseBody> stream() {
            return ResponseEntity.ok(out -> {
                try {
                    while (true) {
                        out.write('.');
                        out.flush();
                        Thread.sleep(20);
                    }
                } catch (InterruptedException e) {
                    Thread.currentThread().interrupt();
                }
            });
        }

        @GetMapping("/load/throws")
        void fails() {
            throw new IllegalStateException("expected by the test");
        }

        @GetMapping("/load/timeout")
        WebAsyncTask<String> timeout() {
            return new WebAsyncTask<>(1, () -> {
                Thread.sleep(60_000);
                return "late";
            });
        }
    }

    /** A keep-alive connection, which reads a body only if its length is declared. */
    private static final class Connection implements AutoCloseable {

        private final Socket socket;
        private final BufferedReader in;
        private boolean reusable = true;

        Connection(AppProcess app) throws IOException {
            socket = new Socket(InetAddress.getLoopbackAddress(), app.port());
            socket.setSoTimeout(60_000);
            in = new BufferedReader(new InputStreamReader(socket.getInputStream(), ISO_8859_1));
        }

        int get(String target) throws IOException {
            socket.getOutputStream().write(("GET " + target + " HTTP/1.1\r\nHost: a\r\n\r\n").getBytes(ISO_8859_1));
            int status = Integer.parseInt(in.readLine().substring(9, 12));
            long length = -1;
            for (String line = in.readLine(); !line.isEmpty(); line = in.readLine()) {
                length = line.startsWith("Content-Length: ") ? Long.parseLong(line.substring(16)) : length;
                reusable &= !line.equals("Connection: close");
            }
            reusable &= length >= 0 && in.skip(length) == length;
            return status;
        }

        @Override
        public void close() throws IOException {
            socket.close();
        }
    }

    @BeforeAll
    static void start() {
        redis = RedisProcess.start();
        String yaml = """
                logging.level: {root: warn, org.apache.catalina: "off", org.springframework.web: error}
                server.tomcat.max-keep-alive-requests: -1
                spring.mvc.async.request-timeout: 5m
                spring.task.execution.pool.core-size: 64
                rate-limit:
                  redis: {url: "%s", permit-ttl: %ds}
                  rules:
                    - {name: cap, path: /cap/*, bucket-key: all, concurrency: 3}
                    - {name: one, path: /one/*, bucket-key: all, concurrency: 1}
                    - {name: load, path: /load/*, bucket-key: all, concurrency: 32}
                """.formatted(redis.url(), TTL.toSeconds());
        var other = CompletableFuture.supplyAsync(() -> AppProcess.start(yaml, Handlers.class, Echo.class));
        first = AppProcess.start(yaml, Handlers.class, Echo.class);
        second = other.join();
        for (AppProcess app : List.of(first, second)) {
            assertThat(app.get("/warm").status()).isEqualTo(200);
        }
    }

    @AfterAll
    static void stop() {
        first.close();
        second.close();
        redis.close();
    }

    private static Connection stream(AppProcess app, String rule) throws IOException {
        Connection connection = new Connection(app);
        assertThat(connection.get("/" + rule + "/stream")).isEqualTo(200);
        return connection;
    }

    @Test
    @Order(1)
    void aClientThatTakesTurnsIsNeverRejected() throws IOException {
        try (Connection one = new Connection(first);
                Connection other = new Connection(second)) {
            for (int i = 0; i < 200; i++) {
                assertThat((i % 2 == 0 ? one : other).get("/one/probe")).isEqualTo(200);
            }
        }
    }

    @Test
    @Order(2)
    void noPermitIsLeftAfterEveryKindOfFailure() throws IOException {
        Map<Integer, Integer> statuses = new ConcurrentHashMap<>();
        AtomicInteger sent = new AtomicInteger();
        Parallel.count(CLIENTS, 1, client -> {
            try {
                send(client % 2 == 0 ? first : second, sent, statuses);
                return true;
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        });
        assertThat(statuses).containsKeys(200, 500, 503);
        assertThat(statuses.get(200)).isGreaterThan(REQUESTS * 9 / 10);

        // A permit that an instance still held would be renewed, and so keep its key.
        Eventually.holds(
                "no permit is held",
                () -> redis.commands().keys("*load@permits*").isEmpty());
        List<Connection> streams = new ArrayList<>();
        for (int i = 0; i < 32; i++) {
            streams.add(stream(i % 2 == 0 ? first : second, "load"));
        }
        assertThat(redis.commands().keys("*load@permits*")).isNotEmpty();
        assertThat(first.get("/load/probe").status()).isEqualTo(429);
        for (Connection stream : streams) {
            stream.close();
        }
    }

    private static void send(AppProcess app, AtomicInteger sent, Map<Integer, Integer> statuses) throws IOException {
        int number = 0;
        while (number < REQUESTS) {
            try (Connection connection = new Connection(app)) {
                while (connection.reusable && (number = sent.getAndIncrement()) < REQUESTS) {
                    if (number == REQUESTS / 4) {
                        redis.kill();
                        redis.launch();
                    }
                    String target = number % 2000 == 0
                            ? "timeout"
                            : switch (number % 200) {
                                case 1 -> "throws";
                                case 2 -> "stream";
                                case 3, 4, 5, 6 -> "probe";
                                default -> "probe?quick";
                            };
                    statuses.merge(connection.get("/load/" + target), 1, Integer::sum);
                }
            }
        }
    }

    @Test
    @Order(3)
    @SuppressWarnings("try")
    void streamsKeepTheirPermitsUntilTheirProcessIsKilled() throws IOException {
        try (Connection a = stream(first, "cap");
                Connection b = stream(first, "cap");
                Connection c = stream(second, "cap")) {
            long end = System.nanoTime() + TTL.plusSeconds(1).toNanos();
            Eventually.holds("the streams have outlasted the ttl", () -> {
                assertThat(first.get("/cap/probe").status()).isEqualTo(429);
                assertThat(second.get("/cap/probe").status()).isEqualTo(429);
                return System.nanoTime() > end;
            });

            first.kill();
            assertThat(second.get("/cap/probe").status()).isEqualTo(429);
            long deadline = System.nanoTime() + TTL.toNanos();
            Eventually.holds("the ttl has passed, under traffic", () -> {
                assertThat(second.get("/cap/probe").status()).isIn(200, 429);
                return System.nanoTime() > deadline;
            });
            try (Connection d = stream(second, "cap");
                    Connection e = stream(second, "cap")) {
                assertThat(second.get("/cap/probe").status()).isEqualTo(429);
            }
        }
    }
}
