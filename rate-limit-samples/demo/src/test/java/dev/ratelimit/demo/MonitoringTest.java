package dev.ratelimit.demo;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.jayway.jsonpath.JsonPath;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.springframework.boot.SpringApplication;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.web.client.RestClient;
import org.yaml.snakeyaml.Yaml;

/** Holds the alert rules and the Grafana dashboard to a real scrape, and reads what springdoc makes of the limits. */
class MonitoringTest {

    private static final Path MONITORING = Path.of("../../docs/monitoring");
    private static final Pattern SELECTOR = Pattern.compile("(throttle_\\w+)(?:\\{([^}]*)})?");
    private static final Pattern GROUPING = Pattern.compile("by \\(([^)]*)\\)");

    /** Prometheus adds these itself. */
    private static final List<String> TARGET_LABELS = List.of("job", "instance");

    private static ConfigurableApplicationContext demo;

    @BeforeAll
    static void start() {
        demo = SpringApplication.run(
                DemoApplication.class,
                "--server.port=0",
                "--server.shutdown=immediate",
                "--rate-limit.shedding.enabled=true",
                "--management.endpoints.web.exposure.include=prometheus");
    }

    @AfterAll
    static void stop() {
        demo.close();
    }

    private static String get(String path) {
        return RestClient.create("http://127.0.0.1:" + demo.getEnvironment().getProperty("local.server.port"))
                .get()
                .uri(path)
                .retrieve()
                .body(String.class);
    }

    private static List<String> queries() throws IOException {
        Map<String, List<Map<String, List<Map<String, String>>>>> alerts =
                new Yaml().load(Files.readString(MONITORING.resolve("alerts.yml")));
        return Stream.concat(
                        alerts.get("groups").get(0).get("rules").stream().map(rule -> rule.get("expr")),
                        panelQueries().stream())
                .toList();
    }

    private static List<String> panelQueries() throws IOException {
        return JsonPath.read(Files.readString(MONITORING.resolve("grafana.json")), "$..expr");
    }

    @Test
    void everyQueryNamesMetersAndLabelsThatAScrapeHas() throws IOException {
        List<String> scrape = get("/actuator/prometheus").lines().toList();

        assertThat(queries()).hasSizeGreaterThan(15).allSatisfy(query -> {
            List<String> grouped = GROUPING.matcher(query)
                    .results()
                    .flatMap(by -> Stream.of(by.group(1).split(", ", -1)))
                    .map(label -> label + "=")
                    .toList();
            assertThat(SELECTOR.matcher(query).results()).isNotEmpty().allSatisfy(selector -> {
                List<String> labels = Stream.concat(
                                grouped.stream(),
                                Stream.ofNullable(selector.group(2)).flatMap(all -> Stream.of(all.split(",", -1))))
                        .filter(label -> TARGET_LABELS.stream().noneMatch(label::startsWith))
                        .toList();
                assertThat(scrape)
                        .as("%s with %s", selector.group(1), labels)
                        .anyMatch(line -> line.matches(selector.group(1) + "[{ ].*")
                                && labels.stream().allMatch(line::contains));
            });
        });
    }

    @Test
    void promtoolPassesTheAlertsTestsAndParsesEveryPanel(@TempDir Path folder) throws Exception {
        assumeTrue(
                Boolean.getBoolean("promtool.required")
                        || Stream.of(System.getenv("PATH").split(File.pathSeparator, -1))
                                .anyMatch(directory -> new File(directory, "promtool").canExecute()),
                "promtool is not on the PATH");
        List<Map<String, String>> panels = panelQueries().stream()
                .map(query -> Map.of("record", "panel", "expr", query.replace("$__rate_interval", "5m")))
                .toList();
        Path asRules = Files.writeString(
                folder.resolve("panels.yml"),
                new Yaml().dump(Map.of("groups", List.of(Map.of("name", "panels", "rules", panels)))));

        promtool("test", "rules", "src/test/resources/alerts-test.yml");
        promtool("check", "rules", "--lint=none", asRules.toString());
    }

    private static void promtool(String... arguments) throws IOException, InterruptedException {
        Process process = new ProcessBuilder(Stream.concat(Stream.of("promtool"), Stream.of(arguments))
                        .toList())
                .redirectErrorStream(true)
                .start();
        String output = new String(process.getInputStream().readAllBytes(), UTF_8);
        assertThat(process.waitFor()).as(output).isZero();
    }

    @Test
    void openApiListsEachLimitedOperationsRejectionAndHeaders() {
        String document = get("/v3/api-docs");
        Map<String, Map<String, Map<String, ?>>> responses =
                JsonPath.read(document, "$.paths['/api/invoices'].get.responses");

        assertThat(responses.get("429").get("headers")).containsKeys("Retry-After", "RateLimit", "X-RateLimit-Limit");
        assertThat(responses.get("429").get("content")).containsKey("application/problem+json");
        assertThat(responses.get("200").get("headers")).containsKey("RateLimit").doesNotContainKey("Retry-After");
        assertThat(JsonPath.<List<Object>>read(document, "$.paths['/login'].post.responses['200'][?(@.headers)]"))
                .isEmpty();
        assertThat(document).doesNotContain("RequestLimits", "x-rate-limit", "\"limits\"");
    }
}
