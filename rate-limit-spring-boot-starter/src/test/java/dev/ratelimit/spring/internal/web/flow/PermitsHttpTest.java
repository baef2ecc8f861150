package dev.ratelimit.spring.internal.web.flow;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.SuccessPredicate;
import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import dev.ratelimit.testing.Eventually;
import io.micrometer.core.instrument.MeterRegistry;
import jakarta.servlet.Filter;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.time.Clock;
import java.time.Duration;
import java.time.temporal.ChronoUnit;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Semaphore;
import java.util.function.Supplier;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.context.annotation.Bean;
import org.springframework.http.ResponseEntity;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.context.request.async.DeferredResult;
import org.springframework.web.context.request.async.WebAsyncTask;
import org.springframework.web.servlet.mvc.method.annotation.SseEmitter;
import org.springframework.web.servlet.mvc.method.annotation.StreamingResponseBody;

/** When a request takes and returns its permit, when it is banned, and what its headers say of both. */
class PermitsHttpTest {

    private static final Semaphore STARTED = new Semaphore(0);
    private static final Semaphore FINISH = new Semaphore(0);

    private static TestApp app;

    private static String work() {
        STARTED.release();
        FINISH.acquireUninterruptibly();
        return "done";
    }

    private static <T> CompletableFuture<T> inBackground(Supplier<T> task) {
        return CompletableFuture.supplyAsync(task, run -> new Thread(run).start());
    }

    @RestController
    static class Handlers {

        @Bean
        SuccessPredicate alwaysFine() {
            return (request, response) -> true;
        }

        /** Keeps the request going after the client has its whole answer. */
        @Bean
        Filter lingering() {
            return (request, response, chain) -> {
                chain.doFilter(request, response);
                if (request.getParameter("linger") != null) {
                    work();
                }
            };
        }

        @GetMapping({"/one/plain", "/plan/plain", "/login/plain"})
        String plain() {
            return work();
        }

        @GetMapping({"/one/flushed", "/judged/flushed"})
        void flushed(HttpServletResponse response) throws IOException {
            response.getWriter().append("start").flush();
            work();
        }

        @GetMapping("/one/text")
        void text(HttpServletResponse response) throws IOException {
            response.setContentType("text/plain;charset=UTF-8");
            response.setContentLength(4);
            response.getWriter().append("éé").flush();
        }

        @GetMapping("/one/callable")
        WebAsyncTask<String> callable(@RequestParam(defaultValue = "60000") long timeout) {
            return new WebAsyncTask<>(timeout, PermitsHttpTest::work);
        }

        @GetMapping("/one/future")
        CompletableFuture<String> future() {
            return inBackground(PermitsHttpTest::work);
        }

        @GetMapping("/one/deferred")
        DeferredResult<String> deferred() {
            DeferredResult<String> result = new DeferredResult<>(60_000L);
            var unused = inBackground(() -> result.setResult(work()));
            return result;
        }

        @GetMapping("/one/never")
        DeferredResult<String> never() {
            return new DeferredResult<>(1L);
        }

        @GetMapping("/one/emitter")
        SseEmitter emitter() throws IOException {
            SseEmitter emitter = new SseEmitter(60_000L);
            emitter.send("start");
            var unused = inBackground(PermitsHttpTest::work).thenRun(emitter::complete);
            return emitter;
        }

        @GetMapping("/one/stream")
        ResponseEntity<StreamingResponseBody> stream() {
            return ResponseEntity.ok(out -> {
                try {
                    while (true) {
                        out.write(new byte[8192]);
                        out.flush();
                    }
                } finally {
                    work();
                }
            });
        }

        @GetMapping("/one/throws")
        String fails() {
            throw new IllegalStateException("expected by the test");
        }

        @GetMapping("/one/annotated")
        @RateLimited("1/1h")
        String annotated() {
            return "done";
        }
    }

    @BeforeAll
    static void start() {
        app = TestApp.start("""
                rate-limit:
                  headers: [draft-8, split, legacy]
                  rules:
                    - {name: one, path: /one/**, concurrency: 1}
                    - {name: plan, path: /plan/**, limit: 50/1s, quota: 20/day, concurrency: 1, cost: 2}
                    - {name: login, path: /login/**, bucket-key: "{ip}", limit: 1/1m, count: failures, ban: [15m, 1h]}
                    - {name: judged, path: /judged/**, bucket-key: "{ip}", limit: 1/1m, count: failures, success-bean: alwaysFine, ban: 1h}
                    - {name: trial, path: /trial, bucket-key: "{ip}", limit: 1/1m, ban: 1h, shadow: true}
                """, Handlers.class, Echo.class);
    }

    @AfterAll
    static void stop() {
        FINISH.release(100);
        app.close();
    }

    @BeforeEach
    void refill() {
        app.refill();
    }

    private static void awaitWork() {
        Eventually.holds("the handler works", STARTED::tryAcquire);
    }

    private static CompletableFuture<Reply> working(String method, String target) {
        CompletableFuture<Reply> reply = inBackground(() -> app.send(method, target, ""));
        awaitWork();
        return reply;
    }

    private static Socket open(String target) throws IOException {
        int port = app.context().getEnvironment().getRequiredProperty("local.server.port", Integer.class);
        Socket socket = new Socket(InetAddress.getLoopbackAddress(), port);
        socket.setSoTimeout(30_000);
        socket.getOutputStream().write(("GET " + target + " HTTP/1.1\r\nHost: localhost\r\n\r\n").getBytes(UTF_8));
        return socket;
    }

    private static void heldUntilTheWorkEnds() {
        assertThat(app.statuses(20, "/one/probe")).containsOnly(429);
        FINISH.release();
        Eventually.holds("the permit is back", () -> app.get("/one/probe").status() == 200);
    }

    private static double bans(String rule, String shadow) {
        return app.bean(MeterRegistry.class)
                .get("throttle.banned")
                .tags("rule", rule, "shadow", shadow)
                .counter()
                .count();
    }

    @ParameterizedTest
    @ValueSource(strings = {"plain", "flushed", "callable", "future", "deferred", "emitter"})
    void aPermitIsHeldWhileTheHandlerWorks(String handler) {
        CompletableFuture<Reply> reply = working("GET", "/one/" + handler);
        heldUntilTheWorkEnds();
        assertThat(reply.join().status()).isEqualTo(200);
    }

    @Test
    void aFlushedHeadKeepsItsPermit() {
        CompletableFuture<Reply> reply = working("HEAD", "/one/flushed");
        heldUntilTheWorkEnds();
        assertThat(reply.join().status()).isEqualTo(200);
    }

    @Test
    void workThatOutlivesItsTimeoutKeepsThePermit() {
        assertThat(working("GET", "/one/callable?timeout=200").join().status()).isEqualTo(503);
        heldUntilTheWorkEnds();
    }

    @Test
    void workThatOutlivesItsClientKeepsThePermit() throws IOException {
        try (Socket socket = open("/one/stream")) {
            assertThat(socket.getInputStream().read()).isEqualTo('H');
        }
        awaitWork();
        heldUntilTheWorkEnds();
    }

    @Test
    void everyWayOutReturnsThePermit() {
        assertThat(app.statuses(2, "/one/throws")).containsOnly(500);
        assertThat(app.get("/one/never").status()).isEqualTo(503);
        assertThat(app.statuses(3, "/one/annotated")).containsExactly(200, 429, 429);
        assertThat(app.get("/one/probe").status()).isEqualTo(200);
    }

    @ParameterizedTest
    @ValueSource(strings = {"probe?linger", "probe?linger&status=204", "text?linger"})
    void thePermitIsBackBeforeTheLastByte(String target) throws IOException {
        try (Socket socket = open("/one/" + target)) {
            awaitWork();
            assertThat(socket.getInputStream().read()).isEqualTo('H');
            assertThat(app.get("/one/probe").status()).isEqualTo(200);
        } finally {
            FINISH.release();
        }
    }

    @Test
    void onlyDraft8DescribesPermits() {
        Reply admitted = app.get("/one/probe");
        assertThat(admitted.header("RateLimit")).isEqualTo("\"one\";r=0");
        assertThat(admitted.headers()).doesNotContainKeys("RateLimit-Limit", "X-RateLimit-Limit");

        CompletableFuture<Reply> first = working("GET", "/plan/plain");
        Reply full = app.get("/plan/probe");
        FINISH.release();
        long midnight = app.bean(Clock.class)
                .instant()
                .truncatedTo(ChronoUnit.DAYS)
                .plus(Duration.ofDays(1))
                .getEpochSecond();
        assertThat(first.join().header("RateLimit")).startsWith("\"plan@q-day\";r=18;t=");
        assertThat(full.status()).isEqualTo(429);
        assertThat(full.headers())
                .containsEntry("Retry-After", "1")
                .containsEntry("RateLimit", "\"plan@permits\";r=0;t=1")
                .containsEntry(
                        "RateLimit-Policy",
                        "\"plan@permits\";q=1;qu=\"concurrent-requests\", \"plan\";q=50;w=1, \"plan@q-day\";q=20;w=86400")
                .containsEntry("RateLimit-Limit", "20")
                .containsEntry("RateLimit-Remaining", "18")
                .containsEntry("X-RateLimit-Reset", Long.toString(midnight));
    }

    @Test
    void countedFailuresBanForLongerEachTime() {
        double before = bans("login", "false");
        for (int seconds : new int[] {900, 3600}) {
            assertThat(app.get("/login/try?status=401").status()).isEqualTo(401);
            assertThat(app.get("/login/try").header("Retry-After")).isEqualTo(Integer.toString(seconds));
            assertThat(app.statuses(3, "/login/try")).containsOnly(429);
            app.advance(Duration.ofSeconds(seconds));
        }
        assertThat(bans("login", "false") - before).isEqualTo(2);
    }

    @ParameterizedTest
    @ValueSource(strings = {"/login/plain", "/judged/flushed"})
    void tokensThatAreOnlyHeldBanNobody(String target) {
        CompletableFuture<Reply> first = working("GET", target);
        Reply second = app.get(target + "/other");
        FINISH.release();
        assertThat(first.join().status()).isEqualTo(200);
        assertThat(second.header("Retry-After")).isEqualTo("60");
        assertThat(app.get(target + "/other").status()).isEqualTo(200);
    }

    @Test
    void aBanInShadowIsOnlyCounted() {
        assertThat(app.statuses(4, "/trial")).containsOnly(200);
        assertThat(bans("trial", "true")).isEqualTo(1);
    }
}
