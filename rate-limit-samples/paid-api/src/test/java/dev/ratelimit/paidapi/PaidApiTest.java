package dev.ratelimit.paidapi;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.ratelimit.ManualClock;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDate;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.springframework.boot.builder.SpringApplicationBuilder;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.jdbc.core.simple.JdbcClient;

/** One customer's month, as the guide tells it, on a real server that is restarted half way. */
class PaidApiTest {

    private final ManualClock clock = new ManualClock(Instant.parse("2030-01-20T00:00:00Z"));
    private final HttpClient http = HttpClient.newHttpClient();
    private ConfigurableApplicationContext app;

    @TempDir
    Path folder;

    private void start() {
        app = new SpringApplicationBuilder(PaidApiApplication.class)
                .initializers(context -> context.getBeanFactory().registerSingleton("clock", clock))
                .run("--server.port=0", "--rate-limit.memory.file=" + folder.resolve("limits"));
    }

    @AfterEach
    void stop() {
        app.close();
    }

    @Test
    void aCustomerIsWarnedTopsUpUpgradesRunsOverAndIsBilled() throws Exception {
        start();
        assertThat(get("/v1/things/1", "guessed").statusCode()).isEqualTo(401);
        assertThat(get("/v1/things/0", "acme-key").statusCode())
                .as("a failure is free")
                .isEqualTo(404);
        assertThat(served("acme-key")).isEqualTo(10);
        await().untilAsserted(() -> assertThat(rows("select text from mail"))
                .containsExactly(
                        "You have used 80% of the 10 requests that you have until 2030-02-15T00:00:00Z",
                        "You have used 100% of the 10 requests that you have until 2030-02-15T00:00:00Z"));
        String topUp = "{\"id\": \"pay-1\", \"customer\": \"acme\", \"requests\": 5}";
        assertThat(pay(topUp, "forged")).isEqualTo(401);
        assertThat(pay(topUp, null)).isEqualTo(204);

        stop();
        start();

        assertThat(pay(topUp, null)).as("repeated").isEqualTo(204);
        assertThat(get("/v1/usage", "acme-key").body())
                .contains("\"limit\":10,\"used\":10,\"remaining\":5,\"credits\":5");
        assertThat(served("acme-key")).isEqualTo(5);
        assertThat(pay("{\"id\": \"pay-2\", \"customer\": \"acme\", \"plan\": \"pro\"}", null))
                .isEqualTo(204);
        assertThat(served("acme-key"))
                .as("the rest of the larger plan, and its overage")
                .isEqualTo(40 + 10);
        get("/v1/things/1", "globex-key");

        clock.set(Instant.parse("2030-02-15T01:00:00Z"));
        for (LocalDate day = LocalDate.parse("2030-01-20");
                day.isBefore(LocalDate.parse("2030-02-15"));
                day = day.plusDays(1)) {
            app.getBean(Invoices.class).billMonthsThatEndedOn(day);
        }
        app.getBean(Invoices.class).billMonthsThatEndedOn(LocalDate.parse("2030-02-14"));
        assertThat(
                        rows(
                                "select concat_ws(' ', customer, period_end, requests, overage_cents) from invoice_line order by customer"))
                .satisfiesExactly(
                        line -> assertThat(line).startsWith("acme 2030-02-1").endsWith(" 65 30"),
                        line -> assertThat(line).startsWith("globex 2030-0").endsWith(" 1 0"));
        assertThat(served("acme-key")).isEqualTo(60);
    }

    private int served(String key) throws IOException, InterruptedException {
        int served = 0;
        for (; served < 1000 && get("/v1/things/1", key).statusCode() == 200; served++) {
            clock.advance(Duration.ofSeconds(1));
        }
        return served;
    }

    private HttpResponse<String> get(String path, String key) throws IOException, InterruptedException {
        return http.send(request(path).header("X-Api-Key", key).build(), HttpResponse.BodyHandlers.ofString());
    }

    /** A null signature is the right one. */
    private int pay(String body, String signature) throws Exception {
        HttpRequest request = request(PaymentWebhook.PATH)
                .header("Content-Type", "application/json")
                .header(
                        "X-Signature",
                        signature != null
                                ? signature
                                : app.getBean(PaymentWebhook.class).signatureOf(body.getBytes(UTF_8)))
                .POST(HttpRequest.BodyPublishers.ofString(body))
                .build();
        return http.send(request, HttpResponse.BodyHandlers.discarding()).statusCode();
    }

    private HttpRequest.Builder request(String path) {
        return HttpRequest.newBuilder(
                URI.create("http://127.0.0.1:" + app.getEnvironment().getProperty("local.server.port") + path));
    }

    private List<String> rows(String query) {
        return app.getBean(JdbcClient.class).sql(query).query(String.class).list();
    }
}
