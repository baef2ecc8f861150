package dev.ratelimit.benchmarks;

import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.time.Duration;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The wrk load generator, which must be on the PATH. */
final class Wrk {

    static final int CONNECTIONS = 64;

    private static final Pattern RATE = Pattern.compile("Requests/sec:\\s+([\\d.]+)");

    private final Path script = Files.createTempFile("clients", ".lua");

    Wrk() throws IOException {
        script.toFile().deleteOnExit();
        try (InputStream source = Objects.requireNonNull(Wrk.class.getResourceAsStream("/clients.lua"))) {
            Files.copy(source, script, StandardCopyOption.REPLACE_EXISTING);
        }
    }

    void warmUp(String url, int clients, int connections, Duration duration) throws IOException {
        run(url, clients, connections, duration);
    }

    /** Returns the requests a second, all of which must have been answered with 200. */
    double rate(String url, int clients, Duration duration) throws IOException {
        return rate(url, clients, CONNECTIONS, duration);
    }

    double rate(String url, int clients, int connections, Duration duration) throws IOException {
        String report = run(url, clients, connections, duration);
        Matcher rate = RATE.matcher(report);
        if (!rate.find() || report.contains("Non-2xx") || report.contains("Socket errors")) {
            throw new IllegalStateException("Not every request passed:\n" + report);
        }
        return Double.parseDouble(rate.group(1));
    }

    private String run(String url, int clients, int connections, Duration duration) throws IOException {
        Process wrk = new ProcessBuilder(
                        "wrk",
                        "--threads=1",
                        "--connections=" + connections,
                        "--timeout=30s",
                        "--duration=" + Math.max(1, duration.toSeconds()) + "s",
                        "--script=" + script,
                        url,
                        "--",
                        String.valueOf(clients))
                .redirectErrorStream(true)
                .start();
        return new String(wrk.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
    }
}
