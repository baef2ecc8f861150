package dev.ratelimit.spring.internal.web.flow;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.testing.TestApp;
import jakarta.servlet.Filter;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.net.HttpURLConnection;
import java.net.InetAddress;
import java.net.Socket;
import java.net.URI;
import java.time.Duration;
import java.util.Base64;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.IntSupplier;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.boot.web.servlet.FilterRegistrationBean;
import org.springframework.context.annotation.Bean;
import org.springframework.http.HttpStatus;
import org.springframework.security.access.AccessDeniedException;
import org.springframework.security.access.prepost.PreAuthorize;
import org.springframework.security.config.Customizer;
import org.springframework.security.config.annotation.method.configuration.EnableMethodSecurity;
import org.springframework.security.config.annotation.web.builders.HttpSecurity;
import org.springframework.security.core.userdetails.User;
import org.springframework.security.core.userdetails.UserDetailsService;
import org.springframework.security.oauth2.jwt.BadJwtException;
import org.springframework.security.oauth2.jwt.Jwt;
import org.springframework.security.web.SecurityFilterChain;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PathVariable;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.server.ResponseStatusException;
import org.springframework.web.servlet.HandlerInterceptor;
import org.springframework.web.servlet.config.annotation.InterceptorRegistry;
import org.springframework.web.servlet.config.annotation.WebMvcConfigurer;
import org.springframework.web.servlet.mvc.method.annotation.StreamingResponseBody;

/** What is free, what is given back, and that neither lets a guess through. */
class FreeRequestsHttpTest {

    private static final String STRANGER = "Authorization: Bearer jwt.nonadmin";
    private static final String OWNER = "Authorization: Bearer jwt.staff.admin";
    private static final Semaphore SLOW_CHECKS = new Semaphore(0);
    private static final AtomicInteger STREAMS_ENDED = new AtomicInteger();

    private static TestApp app;

    @EnableMethodSecurity
    static class Secured implements WebMvcConfigurer {

        @Bean
        UserDetailsService users() {
            return name -> User.withUsername(name).password("{noop}right").build();
        }

        @Bean
        SecurityFilterChain site(HttpSecurity http) throws Exception {
            return http.csrf(csrf -> csrf.disable())
                    .httpBasic(Customizer.withDefaults())
                    .formLogin(form -> form.loginProcessingUrl("/livez"))
                    .oauth2ResourceServer(server -> server.jwt(jwt -> jwt.decoder(Secured::decode)))
                    .build();
        }

        private static Jwt decode(String token) {
            if (!token.startsWith("jwt.")) {
                throw new BadJwtException("Not ours");
            }
            return Jwt.withTokenValue(token)
                    .header("alg", "none")
                    .subject(token)
                    .claim("roles", List.of(token.substring(4).split("\\.", -1)))
                    .build();
        }

        @Bean
        Filter apiKeys() {
            return (request, response, chain) -> {
                HttpServletRequest http = (HttpServletRequest) request;
                String key =
                        http.getHeader("X-API-Key") == null ? http.getHeader("Cookie") : http.getHeader("X-API-Key");
                if ("slow".equals(key)) {
                    SLOW_CHECKS.acquireUninterruptibly();
                }
                if (key == null || key.equals("right")) {
                    chain.doFilter(request, response);
                } else {
                    ((HttpServletResponse) response).setStatus(401);
                }
            };
        }

        @Bean
        FilterRegistrationBean<Filter> streamEnds() {
            FilterRegistrationBean<Filter> registration = new FilterRegistrationBean<>((request, response, chain) -> {
                try {
                    chain.doFilter(request, response);
                } finally {
                    STREAMS_ENDED.incrementAndGet();
                }
            });
            registration.addUrlPatterns("/own/stream/*");
            registration.setOrder(-1000);
            return registration;
        }

        @Override
        public void addInterceptors(InterceptorRegistry registry) {
            registry.addInterceptor(new HandlerInterceptor() {
                @Override
                public boolean preHandle(HttpServletRequest request, HttpServletResponse response, Object handler) {
                    if ("throw".equals(request.getQueryString())) {
                        throw new ResponseStatusException(HttpStatus.FORBIDDEN);
                    }
                    if ("refuse".equals(request.getQueryString())) {
                        response.setStatus(403);
                        return false;
                    }
                    return true;
                }
            });
        }
    }

    static class Vault {
        @PreAuthorize("denyAll()")
        public void open() {}
    }

    @RestController
    static class Accounts {

        private final Vault vault;

        Accounts(Vault vault) {
            this.vault = vault;
        }

        @RateLimited(value = "2/1h", key = "{var.id}")
        @PreAuthorize("authentication.name == 'jwt.staff.admin'")
        @GetMapping("/own/account/{id}")
        public void account() {}

        @RateLimited(value = "2/1h", key = "{user}:{var.id}")
        @PreAuthorize("denyAll()")
        @GetMapping("/own/caller/{id}")
        public void caller() {}

        @RateLimited(value = "2/1h", key = "{var.id}")
        @GetMapping("/own/code/{id}")
        public void code(@PathVariable("id") String id, HttpServletResponse response) {
            switch (id) {
                case "status" -> response.setStatus(403);
                case "thrown" -> throw new ResponseStatusException(HttpStatus.FORBIDDEN);
                case "denied" -> throw new AccessDeniedException("Wrong code");
                default -> vault.open();
            }
        }

        @GetMapping({"/own/roles", "/plain"})
        public void plain() {}

        @GetMapping("/own/stream/blocking")
        public void blocking(HttpServletResponse response) throws IOException {
            async().writeTo(response.getOutputStream());
        }

        @GetMapping("/own/stream/async")
        public StreamingResponseBody async() {
            return out -> {
                for (int i = 0; i < 5_000_000; i++) {
                    out.write("data: event\n\n".getBytes(UTF_8));
                    out.flush();
                }
            };
        }
    }

    @BeforeAll
    static void start() {
        app = TestApp.startSecured("""
                management:
                  server: {port: 0, address: 127.0.0.1}
                  endpoint.health:
                    probes: {enabled: true, add-additional-paths: true}
                    group.edge: {include: ping, additional-path: "server:/healthz"}
                rate-limit:
                  signatures: [",{claim.roles},"]
                  rules:
                    - {name: admins, group: roles, path: /own/roles, pattern: "*,admin,*", exempt: true}
                    - {name: others, group: roles, path: /own/roles, bucket-key: "{client}", limit: 1/1h}
                    - {name: streams, path: /own/stream/*, bucket-key: "{ip}", limit: 1/1h, count: successes}
                    - {name: own, path: /own/**, exempt: true}
                    - {name: all, bucket-key: "{ip}", limit: 3/1h}
                """, Secured.class, Vault.class, Accounts.class);
    }

    @AfterAll
    static void stop() {
        app.close();
    }

    @BeforeEach
    void refill() {
        app.refill();
    }

    private static String basic(String password) {
        return "Basic " + Base64.getEncoder().encodeToString(("alice:" + password).getBytes(UTF_8));
    }

    private static List<Integer> times(int count, IntSupplier request) {
        return IntStream.generate(request).limit(count).boxed().toList();
    }

    @ParameterizedTest
    @ValueSource(strings = {"/livez", "/readyz", "/healthz"})
    void probesAndMonitorsPassWhateverOrdinaryTrafficHasSpent(String path) {
        assertThat(app.statuses(4, "/plain")).containsExactly(200, 200, 200, 429);
        assertThat(app.statuses(5, path)).containsOnly(200);
        assertThat(app.statuses(5, path, "Authorization: " + basic("right"))).containsOnly(200);
        assertThat(app.get(path, OWNER).headers().keySet()).noneMatch(name -> name.contains("RateLimit"));
    }

    @ParameterizedTest
    @ValueSource(strings = {"Authorization: Basic YTpi", "Authorization: Bearer no", "X-API-Key: no", "Cookie: id=no"})
    void guessesOnAnExcludedPathRunOut(String guess) {
        assertThat(app.statuses(4, "/readyz", guess)).containsExactly(401, 401, 401, 429);
        assertThat(app.get("/readyz", "Authorization: " + basic("right")).status())
                .isEqualTo(429);
        assertThat(app.get("/readyz", "X-Request-Id: 1").status()).isEqualTo(200);
        assertThat(app.statuses(4, "/plain")).containsExactly(200, 200, 200, 429);
    }

    @Test
    void aFormLoginOnAnExcludedPathCountsWhenItFails() {
        assertThat(times(
                        4,
                        () -> app.postForm("/livez", "username=a&password=right")
                                .status()))
                .containsOnly(302);
        assertThat(times(
                        4,
                        () -> app.postForm("/livez", "username=a&password=no").status()))
                .containsExactly(302, 302, 302, 429);
    }

    @Test
    void parallelGuessesCannotSlipPast() {
        List<CompletableFuture<Integer>> guesses = IntStream.range(0, 3)
                .mapToObj(i -> CompletableFuture.supplyAsync(
                        () -> app.get("/livez", "X-API-Key: slow").status(), task -> new Thread(task).start()))
                .toList();
        try {
            await().until(() -> SLOW_CHECKS.getQueueLength() == 3);
            assertThat(app.get("/livez", "X-API-Key: right").status()).isEqualTo(429);
        } finally {
            SLOW_CHECKS.release(3);
        }
        assertThat(guesses.stream().map(CompletableFuture::join)).containsOnly(401);
    }

    @Test
    void guessesOnAPreflightRunOutAndABrowsersStaysFree() {
        assertThat(times(4, () -> preflight("X-API-Key: no"))).containsExactly(401, 401, 401, 429);
        assertThat(preflight("X-API-Key: right")).isEqualTo(429);
        assertThat(times(5, () -> preflight("Access-Control-Request-Headers: x-api-key")))
                .doesNotContain(429);
    }

    private static int preflight(String header) {
        return app.send(
                        "OPTIONS",
                        "/plain",
                        "",
                        "Origin: https://app.example",
                        "Access-Control-Request-Method: GET",
                        header)
                .status();
    }

    @Test
    void guessesOnTheManagementPortRunOut() throws IOException {
        for (int i = 0; i < 4; i++) {
            assertThat(management(basic("right"))).isEqualTo(200);
        }
        for (int i = 0; i < 3; i++) {
            assertThat(management(basic("no"))).isEqualTo(401);
        }
        assertThat(management(basic("right"))).isEqualTo(429);
        assertThat(management("")).isEqualTo(200);
    }

    private static int management(String authorization) throws IOException {
        String port = app.context().getEnvironment().getProperty("local.management.port");
        HttpURLConnection connection = (HttpURLConnection) URI.create("http://127.0.0.1:" + port + "/actuator/health")
                .toURL()
                .openConnection();
        try {
            if (!authorization.isEmpty()) {
                connection.setRequestProperty("Authorization", authorization);
            }
            return connection.getResponseCode();
        } finally {
            connection.disconnect();
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "?refuse", "?throw"})
    void aRefusedStrangerSpendsOnlyABudgetThatNamesThem(String how) {
        assertThat(app.statuses(5, "/own/account/7" + how, STRANGER)).containsOnly(403);
        assertThat(app.statuses(3, "/own/account/7", OWNER)).containsExactly(200, 200, 429);
        assertThat(app.statuses(3, "/own/caller/7" + how, STRANGER)).containsExactly(403, 403, 429);
    }

    @ParameterizedTest
    @ValueSource(strings = {"status", "thrown", "denied", "service"})
    void aHandlersOwnRefusalStaysCharged(String how) {
        assertThat(app.statuses(3, "/own/code/" + how, STRANGER)).containsExactly(403, 403, 429);
    }

    @ParameterizedTest
    @ValueSource(strings = {"blocking", "async"})
    void aStreamStaysChargedWhenItsClientLeaves(String kind) throws IOException {
        int ended = STREAMS_ENDED.get();
        int port = app.context().getEnvironment().getRequiredProperty("local.server.port", Integer.class);
        try (Socket socket = new Socket(InetAddress.getLoopbackAddress(), port)) {
            socket.getOutputStream().write(("GET /own/stream/" + kind + " HTTP/1.0\r\n\r\n").getBytes(UTF_8));
            BufferedReader reply = new BufferedReader(new InputStreamReader(socket.getInputStream(), UTF_8));
            assertThat(reply.lines().anyMatch("data: event"::equals)).isTrue();
        }
        await().until(() -> STREAMS_ENDED.get() > ended);
        // An asynchronous request ends a moment after its filters.
        await().during(Duration.ofMillis(400))
                .atMost(Duration.ofSeconds(5))
                .until(() -> app.get("/own/stream/none").status() == 429);
    }

    @Test
    void commasAroundAListClaimMatchOneWholeItem() {
        assertThat(app.statuses(2, "/own/roles", OWNER)).containsOnly(200);
        assertThat(app.statuses(2, "/own/roles", "Authorization: Bearer jwt.admin"))
                .containsOnly(200);
        assertThat(app.statuses(2, "/own/roles", STRANGER)).containsExactly(200, 429);
    }
}
