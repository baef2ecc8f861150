package dev.ratelimit.benchmarks;

import java.io.IOException;
import java.io.Writer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.List;
import java.util.Locale;
import java.util.SplittableRandom;
import java.util.regex.Pattern;
import java.util.stream.IntStream;

/** The replay tool on a day's made-up combined log, which takes about 2 GB in the temporary folder. */
final class ReplaySuite {

    private static final int ROUNDS = 5;
    private static final int LINES = 10_000_000;
    private static final int CLIENTS = 1_000_000;
    private static final int SECONDS = 86_400;
    private static final int DISORDER_SECONDS = 60;
    private static final String BROWSER =
            "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/120.0.0.0 Safari/537.36";
    private static final String RULES = """
            - {name: static, path: /static/**, exempt: true}
            - {name: login, path: /login, methods: POST, policy: auth, bucket-key: "{ip}", count: failures}
            - {name: api, path: /api/**, limit: 100/1m}
            - {name: rest, limit: 60/1m}
            """;

    private ReplaySuite() {}

    static void run() throws IOException, InterruptedException {
        System.out.printf("%n## Replay%n");
        Path rules = Files.writeString(temporary(".yml"), RULES);
        Path log = temporary(".log");
        write(log);
        Results table = new Results("10,000,000 lines, 4 rules, a 512 MB heap");
        for (int round = 0; round < ROUNDS; round++) {
            table.add("replay", "Seconds", seconds(rules, log));
        }
        table.print();
    }

    private static double seconds(Path rules, Path log) throws IOException, InterruptedException {
        long start = System.nanoTime();
        Process replay = Jars.command("replay.jar", List.of("--json", "--rules", rules.toString(), log.toString()))
                .redirectErrorStream(true)
                .start();
        String report = new String(replay.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
        if (replay.waitFor() != 0
                || !Pattern.compile("\"requests\":\\s*" + LINES + ",")
                        .matcher(report)
                        .find()) {
            throw new IllegalStateException("Not every line was replayed:\n" + report);
        }
        return Benchmarks.secondsSince(start);
    }

    private static Path temporary(String suffix) throws IOException {
        Path file = Files.createTempFile("replay-benchmark", suffix);
        file.toFile().deleteOnExit();
        return file;
    }

    private static void write(Path log) throws IOException {
        DateTimeFormatter format = DateTimeFormatter.ofPattern("dd/MMM/yyyy:HH:mm:ss Z", Locale.ENGLISH)
                .withZone(ZoneOffset.UTC);
        List<String> times = IntStream.range(0, SECONDS + DISORDER_SECONDS)
                .mapToObj(second -> format.format(Instant.ofEpochSecond(1_700_000_000L + second)))
                .toList();
        SplittableRandom random = new SplittableRandom(1);
        try (Writer out = Files.newBufferedWriter(log)) {
            for (long line = 0; line < LINES; line++) {
                // A high power gives a few clients enough traffic to be rejected, and most only a request or two.
                int client = (int) (CLIENTS * Math.pow(random.nextDouble(), 5));
                String time = times.get((int) (line * SECONDS / LINES) + random.nextInt(DISORDER_SECONDS));
                out.write("10." + (client >> 16) + "." + ((client >> 8) & 255) + "." + (client & 255) + " - - [" + time
                        + "] " + requestAndStatus(random) + " 5120 \"https://example.com/\" \"" + BROWSER + "\"\n");
            }
        }
    }

    private static String requestAndStatus(SplittableRandom random) {
        int kind = random.nextInt(20);
        int id = random.nextInt(100_000);
        if (kind == 0) {
            return "\"POST /login HTTP/1.1\" " + (random.nextBoolean() ? 200 : 401);
        }
        String path =
                kind < 5 ? "/static/" + id + ".png" : kind < 15 ? "/api/orders/" + id + "?page=2" : "/items/" + id;
        return "\"GET " + path + " HTTP/1.1\" 200";
    }
}
