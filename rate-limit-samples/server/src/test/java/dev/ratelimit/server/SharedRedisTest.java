package dev.ratelimit.server;

import static dev.ratelimit.server.Server.field;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.testing.RedisProcess;
import java.net.http.HttpResponse;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

class SharedRedisTest {

    private static final RedisProcess REDIS = RedisProcess.shared();
    private static final String TEN_A_DAY = "{\"requests\":10,\"window_ms\":86400000}";

    private static List<Server> servers;

    @BeforeAll
    static void start() {
        String url = "rate-limit.redis.url=" + REDIS.url();
        servers = List.of(new Server(url), new Server(url));
    }

    @AfterAll
    static void stop() {
        servers.forEach(Server::close);
    }

    @Test
    void keyConfiguredOnOneServerIsEnforcedOnBothAndSurvivesTheirRestart() {
        server(0).send("POST", "/rate-limit/shared", TEN_A_DAY);

        List<Integer> statuses = IntStream.range(0, 15)
                .mapToObj(i ->
                        server(i).send("POST", "/rate-limit/shared/check", "").statusCode())
                .toList();
        stop();
        start();

        assertThat(statuses.subList(0, 10)).containsOnly(200);
        assertThat(statuses.subList(10, 15)).containsOnly(429);
        for (Server server : servers) {
            HttpResponse<String> check = server.send("POST", "/rate-limit/shared/check", "");
            assertThat(check.statusCode()).isEqualTo(429);
            assertThat(field(check, "limit")).isEqualTo("10");
        }
    }

    @Test
    void concurrentFirstChecksCreateTheKeyOnce() {
        List<CompletableFuture<HttpResponse<String>>> racing = IntStream.range(0, 64)
                .mapToObj(i -> server(i)
                        .sendAsync(
                                "POST",
                                "/rate-limit/raced/check",
                                "{\"requests\":" + (10 + i % 8) + ",\"window_ms\":86400000}"))
                .toList();
        List<HttpResponse<String>> responses =
                racing.stream().map(CompletableFuture::join).toList();

        String capacity = field(server(0).send("GET", "/rate-limit/raced", ""), "capacity");
        assertThat(responses)
                .extracting(response ->
                        response.headers().firstValue("X-RateLimit-Limit").orElseThrow())
                .containsOnly(capacity);
        assertThat(responses)
                .filteredOn(response -> response.statusCode() == 200)
                .hasSize(Integer.parseInt(capacity));
    }

    @Test
    void onlyKeysThatACheckCreatedExpire() {
        server(0).send("POST", "/rate-limit/kept", TEN_A_DAY);
        server(0).send("POST", "/rate-limit/kept/check", TEN_A_DAY);
        server(0).send("POST", "/rate-limit/passing/check", TEN_A_DAY);

        assertThat(secondsToLive("kept")).containsExactly(-1L);
        assertThat(secondsToLive("passing")).singleElement().matches(ttl -> ttl > 86_000 && ttl < 87_000);
    }

    @Test
    void deletingOnOneServerShowsOnTheOther() {
        server(0).send("POST", "/rate-limit/deleted", TEN_A_DAY);

        assertThat(server(1).send("DELETE", "/rate-limit/deleted", "").statusCode())
                .isEqualTo(200);

        assertThat(server(0).send("POST", "/rate-limit/deleted/check", "").statusCode())
                .isEqualTo(404);
        assertThat(secondsToLive("deleted")).isEmpty();
    }

    private static Server server(int turn) {
        return servers.get(turn % 2);
    }

    private static List<Long> secondsToLive(String key) {
        return REDIS.commands().keys("*api:" + key + "*").stream()
                .map(REDIS.commands()::ttl)
                .toList();
    }
}
