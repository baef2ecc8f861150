package dev.ratelimit.spring.internal.web.shed;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ratelimit.internal.shedding.LoadShedder;
import dev.ratelimit.internal.shedding.Priority;
import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.internal.StartupWarnings;
import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import dev.ratelimit.testing.Eventually;
import dev.ratelimit.testing.OverloadedShedder;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.MeterRegistry;
import jakarta.servlet.Filter;
import jakarta.servlet.http.HttpServlet;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletRequestWrapper;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.charset.StandardCharsets;
import java.security.Principal;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Semaphore;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.springframework.boot.web.servlet.ServletRegistrationBean;
import org.springframework.context.annotation.Bean;
import org.springframework.core.env.Environment;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestMapping;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.servlet.HandlerInterceptor;
import org.springframework.web.servlet.config.annotation.InterceptorRegistry;
import org.springframework.web.servlet.config.annotation.WebMvcConfigurer;
import org.springframework.web.servlet.function.RouterFunction;
import org.springframework.web.servlet.function.RouterFunctions;
import org.springframework.web.servlet.function.ServerResponse;

/** Who is shed, what they are told, and what counts as in progress. The simulation in the core tests when shedding begins. */
class SheddingHttpTest {
    private static final String RULES = """
            management.endpoints.web.exposure.include: ratelimit, metrics
            rate-limit:
              shedding.enabled: true
              signatures: ["{header.Plan}:{client}"]
              exclude-paths: /open
              rules:
                - { name: vital, path: /vital/**, exempt: true, priority: critical }
                - { name: trial, path: /api/**, shadow: true, limit: 100/1m, priority: critical }
                - { name: pro, path: /api/**, pattern: "pro:*", limit: 100/1m, priority: high }
                - { name: named, path: /api/**, pattern: "*:user=vip", limit: 100/1m, priority: high }
                - { name: free, path: /api/**, limit: 100/1m, quota: 5/day, concurrency: 1, priority: low }
            """;

    private static final Semaphore ENTERED = new Semaphore(0);
    private static final Semaphore GO_ON = new Semaphore(0);

    @RestController
    static class Handlers {
        @RequestMapping({"/api/things", "/other", "/open", "/vital/x"})
        String plain() {
            return "done";
        }

        @RateLimited(priority = "high")
        @GetMapping("/api/checkout")
        String checkout() {
            return "done";
        }

        @GetMapping("/throws")
        String fails() {
            throw new IllegalStateException("as planned");
        }

        @GetMapping("/lingers")
        String lingers() {
            ENTERED.release();
            GO_ON.acquireUninterruptibly();
            return "done";
        }

        @GetMapping("/callable")
        Callable<String> callable(@RequestParam("lingers") boolean lingers) {
            return () -> lingers ? lingers() : "done";
        }

        @GetMapping("/stream")
        void stream(HttpServletResponse response) throws IOException {
            response.getWriter().write("first");
            response.flushBuffer();
            lingers();
        }

        @GetMapping("/download")
        void download(HttpServletResponse response) throws IOException {
            response.getOutputStream().write(new byte[response.getBufferSize() + 1]);
            lingers();
        }

        @PostMapping("/upload")
        String upload(HttpServletRequest request) throws IOException {
            ENTERED.release();
            String body = switch (request.getHeader("Reads")) {
                case "bytes" -> new String(request.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
                case "text" -> request.getReader().readLine();
                default -> "a=" + request.getParameter("a");
            };
            lingers();
            return body;
        }

        @Bean
        RouterFunction<ServerResponse> function() {
            return RouterFunctions.route()
                    .GET("/function", request -> ServerResponse.ok().body("done"))
                    .build();
        }

        @Bean
        ServletRegistrationBean<HttpServlet> legacy() {
            return new ServletRegistrationBean<>(
                    new HttpServlet() {
                        @Override
                        protected void doGet(HttpServletRequest request, HttpServletResponse response) {}
                    },
                    "/legacy/*");
        }
    }

    static class Overloaded {
        @Bean
        OverloadedShedder overload(Environment environment) {
            return new OverloadedShedder(environment.getProperty("rate-limit.shedding.shadow", Boolean.class, false));
        }

        @Bean
        LoadShedder shedder(OverloadedShedder overload) {
            return overload.shedder;
        }
    }

    /** Names the user only in an interceptor, after every filter. */
    static class LateLogin implements WebMvcConfigurer {
        @Bean
        Filter principal() {
            return (request, response, chain) -> chain.doFilter(
                    new HttpServletRequestWrapper((HttpServletRequest) request) {
                        @Override
                        public Principal getUserPrincipal() {
                            return getAttribute("user") instanceof String name ? () -> name : null;
                        }
                    },
                    response);
        }

        @Override
        public void addInterceptors(InterceptorRegistry registry) {
            registry.addInterceptor(new HandlerInterceptor() {
                @Override
                public boolean preHandle(HttpServletRequest request, HttpServletResponse response, Object handler) {
                    request.setAttribute("user", request.getHeader("User"));
                    return true;
                }
            });
        }
    }

    private static TestApp app;
    private static OverloadedShedder overload;

    @BeforeAll
    static void start() {
        app = TestApp.start(RULES, Handlers.class, Overloaded.class, LateLogin.class);
        overload = app.bean(OverloadedShedder.class);
    }

    @AfterAll
    static void stop() {
        app.close();
    }

    @AfterEach
    void leavesNothingInProgress() {
        overload.hold(0);
        app.refill();
        Eventually.holds("nothing is in progress", () -> overload.shedder.inProgress() == 0);
    }

    @Test
    void aShedRequestIsToldWhyAndKeepsNoQuota() {
        overload.fillUpTo(Priority.LOW);
        assertThat(app.statuses(8, "/api/things")).containsOnly(503);
        Reply shed = app.get("/api/things");

        assertThat(shed.header("Retry-After")).isEqualTo("1");
        assertThat(shed.header("Cache-Control")).isEqualTo("no-store");
        assertThat(shed.header("RateLimit")).isNull();
        assertThat(shed.field("reason")).isEqualTo("overload");
        assertThat(shed.field("detail")).isEqualTo("The service is overloaded; retry in 1 second.");
        overload.hold(0);
        assertThat(app.statuses(6, "/api/things")).containsExactly(200, 200, 200, 200, 200, 429);
    }

    @ParameterizedTest
    @CsvSource({
        "/api/things, Plan: free, LOW",
        "/other, Plan: pro, NORMAL",
        "/function, Plan: pro, NORMAL",
        "/legacy/x, Plan: pro, NORMAL",
        "/api/things, Plan: pro, HIGH",
        "/api/things, User: vip, HIGH",
        "/api/checkout, Plan: free, HIGH"
    })
    void aRequestHasTheHighestPriorityOfWhatIsEnforcedOnIt(String path, String header, Priority priority) {
        overload.fillUpTo(priority);
        assertThat(app.get(path, header).status()).isEqualTo(503);

        if (priority != Priority.LOW) {
            overload.fillUpTo(priority == Priority.HIGH ? Priority.NORMAL : Priority.LOW);
            assertThat(app.get(path, header).status()).isEqualTo(200);
        }
    }

    @Test
    void criticalAndExcludedRequestsAndTheActuatorAreNeverShed() {
        overload.fillUpTo(Priority.HIGH);

        assertThat(Stream.of("/vital/x", "/open", "/actuator/metrics"))
                .allMatch(path -> app.get(path).status() == 200);
        assertThat(app.get("/vital/../other").status()).isEqualTo(503);
        assertThat(app.get("/other/../vital/x").status()).isEqualTo(503);
    }

    @Test
    void theEndpointAndTheMetersShowIt() {
        MeterRegistry meters = app.bean(MeterRegistry.class);
        Counter shed = meters.get("throttle.shed")
                .tags("priority", "low", "shadow", "false")
                .counter();
        double before = shed.count();
        overload.fillUpTo(Priority.LOW);
        app.statuses(3, "/api/things");

        assertThat(shed.count() - before).isEqualTo(3);
        assertThat(meters.get("throttle.shedding.limit").gauge().value()).isEqualTo((double) overload.limit());
        assertThat(meters.get("throttle.shedding.in_progress").gauge().value()).isEqualTo((double) overload.limit());
        for (String scope : List.of("instance", "fleet")) {
            assertThat(app.get("/actuator/ratelimit?scope=" + scope).body())
                    .contains(
                            "\"overloaded\":true",
                            "\"limit\":" + overload.limit(),
                            "\"inProgress\":" + overload.limit());
        }
        assertThat(app.get("/actuator/ratelimit/explain?path=/api/checkout&address=192.0.2.1")
                        .field("priority"))
                .isEqualTo("high");
    }

    private static void whileLingering(String path, int inProgress) {
        CompletableFuture<Reply> reply =
                CompletableFuture.supplyAsync(() -> app.get(path), task -> new Thread(task).start());
        ENTERED.acquireUninterruptibly();
        try {
            Eventually.holds(path + " counts as " + inProgress, () -> overload.shedder.inProgress() == inProgress);
        } finally {
            GO_ON.release();
        }
        assertThat(reply.join().status()).isEqualTo(200);
    }

    @Test
    void aRequestCountsUntilItsAnswerBeginsToLeave() {
        whileLingering("/lingers", 1);
        whileLingering("/stream", 0);
        whileLingering("/download", 0);
        assertThat(app.get("/throws").status()).isEqualTo(500);
        assertThat(app.get("/nowhere").status()).isEqualTo(404);
    }

    @Test
    void anAsynchronousRequestCountsOnceItsRouteIsKnownToBeShort() {
        whileLingering("/callable?lingers=true", 0);
        app.statuses(20, "/callable?lingers=false");
        Eventually.holds("all have ended", () -> overload.shedder.inProgress() == 0);
        whileLingering("/callable?lingers=true", 1);
    }

    @ParameterizedTest
    @CsvSource({"bytes, text/plain", "text, text/plain", "form, application/x-www-form-urlencoded"})
    void aSlowUploadDoesNotCountWhileItIsAwaited(String reads, String type) throws IOException {
        int port = app.context().getEnvironment().getRequiredProperty("local.server.port", Integer.class);
        try (Socket socket = new Socket(InetAddress.getLoopbackAddress(), port)) {
            String head = "POST /upload HTTP/1.0\r\nReads: %s\r\nContent-Type: %s\r\nContent-Length: 4\r\n\r\na=";
            socket.getOutputStream().write(head.formatted(reads, type).getBytes(StandardCharsets.UTF_8));
            if (!reads.equals("form")) {
                ENTERED.acquireUninterruptibly();
            }
            Eventually.holds("the upload does not count", () -> overload.shedder.inProgress() == 0);
            socket.getOutputStream().write("bc".getBytes(StandardCharsets.UTF_8));
            ENTERED.acquireUninterruptibly(reads.equals("form") ? 2 : 1);
            int counted = overload.shedder.inProgress();
            GO_ON.release();

            assertThat(counted).isOne();
            assertThat(new String(socket.getInputStream().readAllBytes(), StandardCharsets.UTF_8))
                    .endsWith("a=bc");
        }
    }

    @Test
    void itWorksWithoutRules() {
        try (TestApp bare = TestApp.start("rate-limit.shedding.enabled: true", Echo.class, Overloaded.class)) {
            bare.bean(OverloadedShedder.class).fillUpTo(Priority.NORMAL);

            assertThat(bare.get("/anything").status()).isEqualTo(503);
        }
    }

    @Test
    void shadowOnlyCounts() {
        String yaml = "rate-limit: {shedding: {enabled: true, shadow: true}, rules: [{exempt: true, priority: low}]}";
        try (TestApp trial = TestApp.start(yaml, Echo.class, Overloaded.class)) {
            trial.bean(OverloadedShedder.class).fillUpTo(Priority.LOW);

            assertThat(trial.get("/anything").status()).isEqualTo(200);
            assertThat(trial.bean(MeterRegistry.class)
                            .get("throttle.shed")
                            .tags("priority", "low", "shadow", "true")
                            .counter()
                            .count())
                    .isOne();
        }
    }

    @Test
    void theRealShedderFollowsTheApplicationsShadow() {
        try (TestApp real = TestApp.start("rate-limit: {shadow: true, shedding.enabled: true}", Echo.class)) {
            assertThat(real.get("/").status()).isEqualTo(200);
            assertThat(real.bean(Shedding.class).shedder().isShadow()).isTrue();
            assertThat(ServerThreads.of(real.context())).isBetween(150, 200);
        }
    }

    @Test
    void aPriorityWithoutSheddingIsWarnedOfAndAnUnknownOneIsRefused() {
        try (TestApp off = TestApp.start("rate-limit.rules: [{name: pro, limit: 1/1s, priority: high}]", Echo.class)) {
            assertThat(off.bean(StartupWarnings.class).all())
                    .anyMatch(text -> text.contains("'pro'") && text.contains("rate-limit.shedding.enabled"));
        }
        assertThatThrownBy(
                        () -> TestApp.start("rate-limit.rules: [{name: pro, limit: 1/1s, priority: hihg}]", Echo.class))
                .hasStackTraceContaining("priority")
                .hasStackTraceContaining("did you mean 'high'");
    }
}
