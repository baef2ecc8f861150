package dev.ratelimit.spring.internal.outbound;

import com.sun.net.httpserver.HttpServer;
import dev.ratelimit.spring.OutboundLimits;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Supplier;
import org.springframework.context.ApplicationContext;
import org.springframework.http.client.SimpleClientHttpRequestFactory;
import org.springframework.web.client.RestClient;

/** Another company's service, on loopback. It notes when each request came, and answers as the test says. */
final class Upstream implements AutoCloseable {

    /** An answer, with a {@code Retry-After} unless that is empty. */
    record Answer(int status, String retryAfter) {
        static final Answer OK = new Answer(200, "");
    }

    final List<Long> arrivals = new CopyOnWriteArrayList<>();
    volatile Supplier<Answer> answers = () -> Answer.OK;
    private final HttpServer server;

    Upstream() throws IOException {
        server = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0);
        server.createContext("/", exchange -> {
            arrivals.add(System.nanoTime());
            Answer answer = answers.get();
            if (!answer.retryAfter().isEmpty()) {
                exchange.getResponseHeaders().add("Retry-After", answer.retryAfter());
            }
            exchange.sendResponseHeaders(answer.status(), -1);
            exchange.close();
        });
        server.start();
    }

    String url() {
        return "http://127.0.0.1:" + server.getAddress().getPort();
    }

    RestClient client(ApplicationContext context, String limit) {
        return RestClient.builder()
                .baseUrl(url())
                .requestFactory(new SimpleClientHttpRequestFactory())
                .requestInterceptor(context.getBean(OutboundLimits.class).interceptor(limit))
                .build();
    }

    static int status(RestClient client) {
        return client.get()
                .uri("/")
                .exchange((request, response) -> response.getStatusCode().value());
    }

    @Override
    public void close() {
        server.stop(0);
    }
}
