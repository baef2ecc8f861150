package dev.ratelimit.server;

import dev.ratelimit.internal.json.Json;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpRequest.BodyPublishers;
import java.net.http.HttpResponse;
import java.net.http.HttpResponse.BodyHandlers;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.springframework.boot.SpringApplication;
import org.springframework.context.ConfigurableApplicationContext;

/** The application on a free port. */
final class Server implements AutoCloseable {

    private static final HttpClient CLIENT =
            HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();

    private final ConfigurableApplicationContext context;

    Server(String... settings) {
        // The long timeout keeps a busy machine from looking like an outage.
        String[] arguments = Stream.concat(
                        Stream.of("server.port=0", "rate-limit.redis.timeout=5s"), Stream.of(settings))
                .map(setting -> "--" + setting)
                .toArray(String[]::new);
        context = SpringApplication.run(ServerApplication.class, arguments);
    }

    HttpResponse<String> send(String method, String path, String body, String... headers) {
        return sendAsync(method, path, body, headers).join();
    }

    CompletableFuture<HttpResponse<String>> sendAsync(String method, String path, String body, String... headers) {
        String port = context.getEnvironment().getProperty("local.server.port");
        HttpRequest.Builder request = HttpRequest.newBuilder(URI.create("http://127.0.0.1:" + port + path))
                .method(method, BodyPublishers.ofString(body));
        if (headers.length > 0) {
            request.headers(headers);
        }
        return CLIENT.sendAsync(request.build(), BodyHandlers.ofString());
    }

    static String field(HttpResponse<String> response, String name) {
        return String.valueOf(((Map<?, ?>) Json.parse(response.body())).get(name));
    }

    @Override
    public void close() {
        context.close();
    }
}
