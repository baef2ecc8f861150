package dev.ratelimit.spring.internal.redis;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Bucket;
import dev.ratelimit.Decision;
import dev.ratelimit.spring.RateLimitBuckets;
import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import dev.ratelimit.testing.Parallel;
import dev.ratelimit.testing.RedisProcess;
import dev.ratelimit.testing.TcpProxy;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;

/** N clients that each wait for their answer pass at {@code concurrency: N}, whichever instance they ask next. */
class PermitHandOverTest {

    private static final CompletableFuture<Void> STARTED = new CompletableFuture<>();
    private static final CompletableFuture<Void> FINISH = new CompletableFuture<>();

    private static TcpProxy link;
    private static TestApp first;
    private static TestApp second;

    @RestController
    static class Slow {

        @GetMapping("/many/slow")
        String slow() {
            STARTED.complete(null);
            FINISH.join();
            return "done";
        }
    }

    @BeforeAll
    static void start() {
        String settings = """
                rate-limit:
                  redis: {url: "%s", key-prefix: "%s:", timeout: 20s}
                  on-failure: closed
                  rules:
                    - {name: few, path: /few, bucket-key: all, concurrency: 4}
                    - {name: many, path: /many/**, bucket-key: all, concurrency: 100}
                """;
        UUID prefix = UUID.randomUUID();
        link = new TcpProxy(RedisProcess.shared().port());
        first = TestApp.start(settings.formatted(link.url(), prefix), Slow.class, Echo.class, RedisApps.RealTime.class);
        second = TestApp.start(
                settings.formatted(RedisProcess.shared().url(), prefix), Echo.class, RedisApps.RealTime.class);
    }

    @AfterAll
    static void stop() {
        first.close();
        second.close();
        link.close();
    }

    @Test
    void clientsThatTakeTurnsBetweenInstancesAreNeverRejected() {
        assertThat(Parallel.count(
                        4, 150, i -> (i % 2 == 0 ? first : second).get("/few").status() == 200))
                .isEqualTo(600);
    }

    /** This is why an instance waits for every release: how far a key was from its cap says nothing about the present. */
    @Test
    void aKeyThatFillsUpElsewhereMeanwhileStillHasRoomForTheClientsNextRequest() {
        CompletableFuture<Reply> reply =
                CompletableFuture.supplyAsync(() -> first.get("/many/slow"), task -> new Thread(task).start());
        STARTED.join();
        Bucket cap = second.bean(RateLimitBuckets.class).bucket("many", Map.of());
        List<Decision> others =
                Stream.generate(() -> cap.tryConsume().orThrow()).limit(99).toList();
        try {
            link.delayRequests(Duration.ofMillis(150));
            FINISH.complete(null);

            assertThat(reply.join().status()).isEqualTo(200);
            assertThat(second.get("/many/next").status()).isEqualTo(200);
        } finally {
            link.delayRequests(Duration.ZERO);
            others.forEach(Decision::release);
        }
    }
}
