package dev.ratelimit.benchmarks;

import dev.ratelimit.testing.RedisProcess;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.ConnectException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The trivial application under one profile, in a JVM of its own. */
final class Application {

    private static final HttpClient CLIENT = HttpClient.newHttpClient();
    private static final int SCARCE_LIMIT = 10;

    final String profile;
    final int port = RedisProcess.freePort();
    private final Process process;

    Application(String profile, int redisPort) throws IOException {
        this(profile, List.of("--redis-port=" + redisPort), null);
    }

    Application(String profile, List<String> arguments, @Nullable String jdk) throws IOException {
        this.profile = profile;
        process = Jars.command(
                        jdk,
                        "app.jar",
                        Stream.concat(
                                        Stream.of("--spring.profiles.active=" + profile, "--server.port=" + port),
                                        arguments.stream())
                                .toList())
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

    /** Stops the whole JVM for a while, as a long collection would. */
    void pause(Duration length) {
        String script =
                "kill -STOP %1$d; sleep %2$s; kill -CONT %1$d".formatted(process.pid(), length.toMillis() / 1e3);
        try {
            new ProcessBuilder("sh", "-c", script).start().onExit().join();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    void stop() {
        process.destroyForcibly();
    }

    HttpResponse<String> get(String path) throws IOException, InterruptedException {
        HttpRequest request = HttpRequest.newBuilder(URI.create(url(path)))
                .header("X-Client", "check-" + profile)
                .build();
        return CLIENT.send(request, HttpResponse.BodyHandlers.ofString());
    }
}
