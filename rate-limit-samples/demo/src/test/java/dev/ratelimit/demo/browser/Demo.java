package dev.ratelimit.demo.browser;

import dev.ratelimit.demo.DemoApplication;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse.BodyHandlers;
import java.util.List;
import java.util.stream.Stream;
import org.springframework.boot.SpringApplication;
import org.springframework.context.ConfigurableApplicationContext;

/** The demo on a free port. */
final class Demo implements AutoCloseable {

    private static final HttpClient CLIENT = HttpClient.newHttpClient();

    private final ConfigurableApplicationContext context;

    Demo(List<Class<?>> additions, String... settings) {
        context = SpringApplication.run(
                Stream.concat(Stream.of(DemoApplication.class), additions.stream())
                        .toArray(Class<?>[]::new),
                Stream.concat(Stream.of("server.port=0", "server.shutdown=immediate"), Stream.of(settings))
                        .map(setting -> "--" + setting)
                        .toArray(String[]::new));
    }

    String dashboard() {
        return url("/actuator/ratelimit/dashboard");
    }

    int get(String path, String tenant, String user) {
        HttpRequest request = HttpRequest.newBuilder(URI.create(url(path)))
                .headers("X-Tenant", tenant, "X-User", user)
                .build();
        return CLIENT.sendAsync(request, BodyHandlers.discarding()).join().statusCode();
    }

    /** Needs loopback to be a trusted proxy. */
    int getFrom(String address) {
        HttpRequest request = HttpRequest.newBuilder(URI.create(url("/api/invoices")))
                .headers("X-Forwarded-For", address, "X-Tenant", "globex", "X-User", address)
                .build();
        return CLIENT.sendAsync(request, BodyHandlers.discarding()).join().statusCode();
    }

    int logIn(String password) {
        HttpRequest request = HttpRequest.newBuilder(URI.create(url("/login?username=ann&password=" + password)))
                .POST(HttpRequest.BodyPublishers.noBody())
                .build();
        return CLIENT.sendAsync(request, BodyHandlers.discarding()).join().statusCode();
    }

    <T> T bean(Class<T> type) {
        return context.getBean(type);
    }

    String url(String path) {
        return "http://127.0.0.1:" + context.getEnvironment().getProperty("local.server.port") + path;
    }

    @Override
    public void close() {
        context.close();
    }
}
