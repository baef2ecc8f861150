package dev.ratelimit.manual;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.ratelimit.ManualClock;
import dev.ratelimit.spring.Docs;
import dev.ratelimit.testing.Eventually;
import dev.ratelimit.testing.RedisProcess;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.WebSocket;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.springframework.boot.test.system.CapturedOutput;
import org.springframework.boot.test.system.OutputCaptureExtension;
import org.springframework.kafka.core.KafkaTemplate;
import org.springframework.kafka.test.EmbeddedKafkaKraftBroker;

/** Follows each guide from top to bottom: compiles its code, starts its application, and runs its commands. */
@ExtendWith(OutputCaptureExtension.class)
class GuidesTest {
    /** The first two quote a sample that has its own tests, and the third has no example. */
    static final Set<String> NOT_FOLLOWED = Set.of("selling-an-api.md", "testing.md", "on-call.md");

    private static final String KAFKA = "pacing-a-kafka-listener.md";
    private static final String SOCKETS = "limiting-websocket-messages.md";

    @TempDir
    Path folder;

    static Stream<Path> guides() {
        return Docs.pages()
                .filter(Docs::isGuide)
                .filter(page -> !NOT_FOLLOWED.contains(page.getFileName().toString()));
    }

    static Stream<Path> guidesWithCommands() {
        return guides().filter(page -> !page.endsWith(KAFKA) && !page.endsWith(SOCKETS));
    }

    @ParameterizedTest
    @MethodSource("guidesWithCommands")
    void showsWhatItSays(Path page) throws Exception {
        assumeTrue(
                Boolean.getBoolean("curl.required")
                        || new ProcessBuilder("sh", "-c", "command -v curl")
                                        .start()
                                        .waitFor()
                                == 0,
                "curl is not on the PATH");
        assertThat(Docs.blocks(page)).anyMatch(block -> block.language().equals("console"));
        try (RedisProcess redis = RedisProcess.start();
                Example example = new Example(folder, Map.of("localhost:6379", "127.0.0.1:" + redis.port()))) {
            for (Docs.Block block : Docs.blocks(page).toList()) {
                if (block.language().equals("console")) {
                    run(block.text(), example);
                } else {
                    example.add(block);
                }
            }
            if (example.isUntried()) {
                example.instance(8080);
            }
        }
    }

    private void run(String console, Example example) throws IOException, InterruptedException {
        for (String step : console.substring("$ ".length()).split("\n\\$ ", -1)) {
            String[] commandAndOutput = (step + "\n").split("\n", 2);
            String command = commandAndOutput[0];
            example.instance(command.contains(":8081") ? 8081 : 8080);
            Process shell = new ProcessBuilder("sh", "-c", example.withRealAddresses(command))
                    .directory(folder.toFile())
                    .redirectErrorStream(true)
                    .start();
            String output = new String(shell.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
            shell.waitFor();
            String expected = Stream.of(commandAndOutput[1].strip().split("\\.\\.\\.", -1))
                    .map(Pattern::quote)
                    .collect(Collectors.joining(".*"));
            assertThat(output.replace("\r", "").strip()).as(command).matches(expected);
        }
    }

    private Example follow(String guide, Map<String, String> addresses) throws IOException {
        Example example = new Example(folder, addresses);
        for (Docs.Block block :
                Docs.blocks(Docs.ROOT.resolve("docs/guides/" + guide)).toList()) {
            example.add(block);
        }
        example.instance(8080);
        return example;
    }

    @Test
    void aSocketGetsTheAnswersThatItsGuideShows() throws IOException {
        List<String> answers = new CopyOnWriteArrayList<>();
        try (Example example = follow(SOCKETS, Map.of())) {
            WebSocket socket = HttpClient.newHttpClient()
                    .newWebSocketBuilder()
                    .buildAsync(
                            URI.create(example.withRealAddresses("ws://localhost:8080/chat")),
                            new WebSocket.Listener() {
                                @Override
                                public CompletionStage<?> onText(WebSocket from, CharSequence text, boolean last) {
                                    answers.add(text + "\n");
                                    return WebSocket.Listener.super.onText(from, text, last);
                                }
                            })
                    .join();
            IntStream.range(0, 4).forEach(i -> socket.sendText("hi", true).join());
            Eventually.holds("four answers have come", () -> answers.size() == 4);
            socket.abort();
        }

        assertThat(Docs.blocks(Docs.ROOT.resolve("docs/guides/" + SOCKETS)))
                .map(Docs.Block::text)
                .contains(String.join("", answers));
    }

    /** Waiting moves the manual clock, so that shows the pace. */
    @Test
    void aListenerOnARealBrokerGoesAtItsGuidesPace(CapturedOutput output) throws IOException {
        EmbeddedKafkaKraftBroker broker = new EmbeddedKafkaKraftBroker(1, 1, "mails");
        broker.afterPropertiesSet();
        try (Example example = follow(KAFKA, Map.of("localhost:9092", broker.getBrokersAsString()))) {
            ManualClock clock = example.instance(8080).bean(ManualClock.class);
            Instant start = clock.instant();
            @SuppressWarnings("unchecked")
            KafkaTemplate<String, String> kafka = example.instance(8080).bean(KafkaTemplate.class);
            IntStream.range(0, 20).forEach(i -> kafka.send("mails", "mail " + i).join());
            Eventually.holds("all are sent", () -> output.getOut().contains("Sent mail 19"));

            assertThat(Duration.between(start, clock.instant())).isEqualTo(Duration.ofMillis(19 * 200));
            assertThat(output.getOut().lines().filter(line -> line.startsWith("Sent mail")))
                    .hasSize(20);
        } finally {
            broker.destroy();
        }
    }
}
