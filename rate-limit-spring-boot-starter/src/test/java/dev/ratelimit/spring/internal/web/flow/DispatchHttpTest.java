package dev.ratelimit.spring.internal.web.flow;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.ratelimit.spring.RateLimitBuckets;
import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.RequestCost;
import dev.ratelimit.spring.RequestLimits;
import dev.ratelimit.spring.SuccessPredicate;
import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.springframework.context.annotation.Bean;
import org.springframework.http.ResponseEntity;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.context.request.async.DeferredResult;
import org.springframework.web.servlet.ModelAndView;

class DispatchHttpTest {

    private static final AtomicInteger reached = new AtomicInteger();
    private static volatile CountDownLatch gate = new CountDownLatch(0);
    private static final List<Long> left = new CopyOnWriteArrayList<>();
    private static TestApp app;

    @RestController
    static class Handlers {

        @RateLimited(value = "5/1h", name = "deferred-handler")
        @GetMapping("/once/deferred")
        DeferredResult<String> deferred() {
            DeferredResult<String> result = new DeferredResult<>();
            new Thread(() -> result.setResult("ok")).start();
            return result;
        }

        @GetMapping("/once/forward")
        ModelAndView forward() {
            return new ModelAndView("forward:/once/target");
        }

        @GetMapping("/{any}/throws")
        String fails() {
            throw new IllegalStateException("as asked");
        }

        @GetMapping("/failures/later")
        CompletableFuture<ResponseEntity<String>> later(@RequestParam int status) {
            return CompletableFuture.supplyAsync(
                    () -> ResponseEntity.status(status).build());
        }

        @GetMapping("/failures/throws-later")
        CompletableFuture<String> failsLater() {
            return CompletableFuture.supplyAsync(this::fails);
        }

        @GetMapping("/failures/login")
        ResponseEntity<String> login() throws InterruptedException {
            reached.incrementAndGet();
            gate.await();
            return ResponseEntity.status(401).build();
        }

        /** Tells, once it has begun to answer, how many tokens the client's next request would find. */
        @GetMapping("/failures/answering")
        void answering(@RequestParam String by, @RequestParam boolean thenFail, HttpServletResponse response)
                throws IOException {
            response.getWriter();
            left.add(remaining("failures"));
            switch (by) {
                case "writer" -> response.getWriter().println();
                case "flush" -> response.flushBuffer();
                case "redirect" -> response.sendRedirect("/");
                default -> {
                    response.reset();
                    response.getOutputStream().write(new byte[1]);
                }
            }
            left.add(remaining("failures"));
            if (thenFail) {
                throw new IllegalStateException("as asked");
            }
        }

        @GetMapping("/llm")
        String complete(@RequestParam long used, RequestLimits limits) {
            long before = limits.decision("tokens").orElseThrow().remaining();
            return before + " " + limits.settle("tokens", used) + " " + limits.settle("absent", used);
        }

        @Bean
        RequestCost estimate() {
            return request -> Long.parseLong(request.getParameter("estimate"));
        }

        @Bean
        SuccessPredicate found() {
            return (request, response) -> request.getParameter("miss") == null;
        }
    }

    @BeforeAll
    static void start() {
        app = TestApp.start("""
                rate-limit:
                  rules:
                    - {name: failures, path: /failures/**, policy: auth, count: failures}
                    - {name: successes, path: /successes/**, limit: 5/1h, count: successes}
                    - {name: statuses, path: /statuses, limit: 5/1h, count: [401, 5xx]}
                    - {name: judged, path: /judged, limit: 5/1h, count: failures, success-bean: found}
                    - {name: tokens, path: /llm, limit: 1000/1000s, cost: 7, cost-bean: estimate}
                    - {name: calls, path: /llm, limit: 10/1h, group: calls}
                    - {name: once, limit: 4/1h}
                """, Handlers.class, Echo.class);
    }

    @AfterAll
    static void stop() {
        app.close();
    }

    @BeforeEach
    void refill() {
        app.refill();
    }

    private static void awaitRemaining(String rule, long expected) {
        await().untilAsserted(() -> assertThat(remaining(rule)).isEqualTo(expected));
    }

    private static long remaining(String rule) {
        return app.bean(RateLimitBuckets.class)
                .bucket(rule, Map.of("ip", "127.0.0.1"))
                .peek()
                .remaining();
    }

    @ParameterizedTest
    @CsvSource({"/once/deferred, 200", "/once/forward, 200", "/once/throws, 500", "/once?status=404, 404"})
    void aRequestIsChargedOnceWhateverDispatchesFollow(String path, int status) {
        assertThat(app.get(path).header("RateLimit-Remaining")).isEqualTo("3");
        assertThat(app.statuses(4, path)).containsExactly(status, status, status, 429);
    }

    @ParameterizedTest
    @CsvSource({
        "failures, /failures?status=400, /failures",
        "failures, /failures/throws, /failures?status=302",
        "failures, /failures/later?status=403, /failures/later?status=200",
        "failures, /failures/throws-later, /failures/later?status=204",
        "successes, /successes, /successes/throws",
        "statuses, /statuses?status=503, /statuses?status=403",
        "judged, /judged?miss, /judged?status=404"
    })
    void onlyTheCountedOutcomeStaysCharged(String rule, String counted, String givenBack) {
        app.get(givenBack);
        awaitRemaining(rule, 5);
        app.get(counted);
        app.get(givenBack);
        app.get(counted);
        app.get(givenBack);
        awaitRemaining(rule, 3);
        assertThat(app.statuses(4, counted)).endsWith(429).containsOnlyOnce(429);
    }

    @Test
    void ofFiftyParallelFailuresFiveReachTheHandler() throws Exception {
        reached.set(0);
        gate = new CountDownLatch(1);
        ExecutorService clients = Executors.newFixedThreadPool(50);
        try {
            List<Future<Reply>> replies = IntStream.range(0, 50)
                    .mapToObj(i -> clients.submit(() -> app.get("/failures/login")))
                    .toList();
            await().atMost(Duration.ofMinutes(1))
                    .until(() -> replies.stream().filter(Future::isDone).count() + reached.get() == 50);
            assertThat(reached).hasValue(5);
            gate.countDown();
            for (Future<Reply> reply : replies) {
                assertThat(reply.get().status()).isIn(401, 429);
            }
        } finally {
            gate.countDown();
            clients.shutdownNow();
        }
    }

    @ParameterizedTest
    @CsvSource({"writer", "stream", "flush", "redirect"})
    void aSuccessIsGivenBackBeforeTheClientCanHearOfIt(String by) {
        left.clear();
        app.get("/failures/answering?thenFail=false&by=" + by);

        await().untilAsserted(() -> assertThat(left).containsExactly(4L, 5L));
        awaitRemaining("failures", 5);
    }

    @Test
    void aFailureAfterTheAnswerBeganIsChargedAfterAll() {
        assertThat(app.get("/failures/answering?thenFail=true&by=writer").status())
                .isEqualTo(500);

        awaitRemaining("failures", 4);
    }

    @Test
    void fiftySuccessesInARowAllPass() {
        assertThat(app.statuses(50, "/failures")).containsOnly(200);
    }

    @Test
    void aHandlerSettlesOneRuleAndAnOverrunIsADebt() {
        assertThat(app.get("/llm?estimate=300&used=100").body()).isEqualTo("700 true false");
        assertThat(app.get("/llm?estimate=100&used=1000").body()).startsWith("800 ");
        assertThat(app.get("/llm?estimate=1&used=1").header("Retry-After")).isEqualTo("101");
        awaitRemaining("calls", 8);
    }

    @Test
    void aCostThatFailsOrCannotFitIsNoError() {
        assertThat(app.get("/llm?estimate=x&used=7").body()).startsWith("993 ");
        assertThat(app.get("/llm?estimate=-5&used=7").body()).startsWith("986 ");
        assertThat(app.get("/llm?used=1&estimate=" + Long.MAX_VALUE).field("detail"))
                .contains("costs more");
    }
}
