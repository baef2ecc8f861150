package dev.ratelimit.benchmarks;

import dev.ratelimit.testing.RedisProcess;
import java.io.IOException;
import java.net.ConnectException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;

/** The trivial application under one profile, in a JVM of its own. */
final class Application {

    private static final HttpClient CLIENT = HttpClient.newHttpClient();
    private static final int SCARCE_LIMIT = 10;

    final String profile;
    private final int port = RedisProcess.freePort();
    private final Process process;

    Application(String profile, int redisPort) throws IOException {
        this.profile = profile;
        process = Jars.command(
                        "app.jar",
                        List.of(
                                "--spring.profiles.active=" + profile,
                                "--server.port=" + port,
                                "--redis-port=" + redisPort))
                .inheritIO()
                .start();
        Runtime.getRuntime().addShutdownHook(new Thread(this::stop));
    }

    String url(String path) {
        return "http://127.0.0.1:" + port + path;
    }

    void awaitStart() throws IOException, InterruptedException {
        for (int attempt = 0; attempt < 300 && process.isAlive(); attempt++) {
            try {
                get("/hello");
                return;
            } catch (ConnectException notYet) {
                Thread.sleep(200);
            }
        }
        throw new IllegalStateException(profile + " did not start");
    }

    /** A limiter that is switched off would be the fastest of all. */
    void checkThatItLimits() throws IOException, InterruptedException {
        List<Integer> statuses = new ArrayList<>();
        for (int i = 0; i < 2 * SCARCE_LIMIT; i++) {
            statuses.add(get("/scarce").statusCode());
        }
        if (Collections.frequency(statuses, 200) != SCARCE_LIMIT
                || Collections.frequency(statuses, 429) != SCARCE_LIMIT) {
            throw new IllegalStateException(profile + " answered " + statuses + " under a limit of " + SCARCE_LIMIT);
        }
    }

    double compilingSeconds() throws IOException, InterruptedException {
        return Long.parseLong(get("/compiling-millis").body()) / 1e3;
    }

    void stop() {
        process.destroyForcibly();
    }

    private HttpResponse<String> get(String path) throws IOException, InterruptedException {
        HttpRequest request = HttpRequest.newBuilder(URI.create(url(path)))
                .header("X-Client", "check-" + profile)
                .build();
        return CLIENT.send(request, HttpResponse.BodyHandlers.ofString());
    }
}
