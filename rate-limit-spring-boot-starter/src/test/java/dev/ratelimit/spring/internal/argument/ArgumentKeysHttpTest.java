package dev.ratelimit.spring.internal.argument;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import com.fasterxml.jackson.annotation.JsonAlias;
import dev.ratelimit.RateLimitExceededException;
import dev.ratelimit.internal.text.Keys;
import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.Callable;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.springframework.boot.test.system.CapturedOutput;
import org.springframework.boot.test.system.OutputCaptureExtension;
import org.springframework.http.ResponseEntity;
import org.springframework.web.bind.annotation.ExceptionHandler;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PathVariable;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestBody;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.servlet.ModelAndView;

@ExtendWith(OutputCaptureExtension.class)
class ArgumentKeysHttpTest {

    record Login(@JsonAlias("username") String email, String password) {}

    record Mail(String to) {}

    static class Broken {
        public String getId() {
            throw new IllegalStateException();
        }
    }

    abstract static class Sender<T> {
        @RateLimited(value = "1/1h", key = "{arg.message.to}")
        public void send(T message) {}
    }

    static class Mailer extends Sender<Mail> {
        @RateLimited(value = "1/1h", key = "{arg.apiKey}")
        public void byName(String apiKey) {}

        @RateLimited(value = "1/1h", key = "{arg.0}")
        public void byPosition(String apiKey) {}

        @RateLimited(value = "1/1h", key = "{lower(arg.token)}")
        public void lowered(String token) {}

        @RateLimited(value = "1/1h", key = "{arg.broken.id}")
        public void broken(Broken broken) {}
    }

    @RestController
    static class Endpoints {
        private static final AtomicInteger LOGINS = new AtomicInteger();

        private final Mailer mailer;

        Endpoints(Mailer mailer) {
            this.mailer = mailer;
        }

        @PostMapping("/login")
        @RateLimited(value = "2/1h", key = "{lower(arg.login.email)}")
        String login(@RequestBody Login login) {
            LOGINS.incrementAndGet();
            return login.email();
        }

        @PostMapping("/guess")
        @RateLimited(value = "1/1h", key = "{arg.login.email}", count = "failures")
        ResponseEntity<Void> guess(@RequestBody Login login) {
            return ResponseEntity.status("right".equals(login.password()) ? 200 : 401)
                    .build();
        }

        @PostMapping("/both")
        @RateLimited(value = "3/1h", key = "{ip}")
        @RateLimited(value = "1/1h", key = "{arg.body.user.id}")
        void both(@RequestBody Map<String, Object> body) {}

        @GetMapping("/orders/{id}")
        @RateLimited(value = "1/1h", key = "{arg.id}:{arg.1}")
        void order(@PathVariable UUID id, @RequestParam Optional<Long> page) {}

        @GetMapping("/first")
        @RateLimited(value = "9/1h", key = "{arg.id}")
        ModelAndView first(@RequestParam("from") String id) {
            return new ModelAndView("forward:/second");
        }

        @GetMapping("/second")
        @RateLimited(value = "1/1h", key = "{arg.id}")
        void second(@RequestParam("to") String id) {}

        @GetMapping("/mail")
        void mail(@RequestParam String to) {
            mailer.send(new Mail(to));
        }
    }

    @RestController
    @RateLimited(value = "1/1h", key = "{arg.id}")
    static class Catching {
        @GetMapping("/catching")
        Callable<String> get(@RequestParam long id) {
            return () -> "served";
        }

        @ExceptionHandler
        ResponseEntity<String> any(Exception failure) {
            return ResponseEntity.internalServerError().body("caught");
        }
    }

    @RestController
    static class Misspelt {
        @PostMapping("/login")
        @RateLimited(value = "1/1h", key = "{arg.login.emial}")
        void login(@RequestBody Login login) {}

        @GetMapping("/other")
        final void other() {}
    }

    private static TestApp app;

    @BeforeAll
    static void start() {
        app = TestApp.start("", Endpoints.class, Catching.class, Mailer.class);
    }

    @AfterAll
    static void stop() {
        app.close();
    }

    @BeforeEach
    void refill() {
        app.refill();
    }

    private static Reply post(String path, String json) {
        return app.send("POST", path, json.replace('\'', '"'), "Content-Type: application/json");
    }

    private static List<Integer> statuses(String path, String... bodies) {
        return Stream.of(bodies).map(body -> post(path, body).status()).toList();
    }

    private static String keyOfSecond(Runnable first, Runnable second) {
        first.run();
        return catchThrowableOfType(RateLimitExceededException.class, second::run)
                .decision()
                .key();
    }

    @Test
    void anAliasSharesTheBudgetOfItsName() {
        Endpoints.LOGINS.set(0);
        Reply first = post("/login", "{'email':'ann@example.com'}");
        assertThat(first.body()).isEqualTo("ann@example.com");
        assertThat(first.header("RateLimit")).contains("remaining=1");
        assertThat(post("/login", "{'username':' ANN@example.com'}").status()).isEqualTo(200);

        Reply rejected = post("/login", "{'username':'\\u0061nn@example.com'}");

        assertThat(rejected.status()).isEqualTo(429);
        assertThat(rejected.header("Retry-After")).isEqualTo("1800");
        assertThat(Endpoints.LOGINS).hasValue(2);
        assertThat(post("/login", "{'username':'bob@example.com'}").status()).isEqualTo(200);
    }

    @Test
    void bodiesWithoutTheValueShareOneBudget() {
        assertThat(statuses("/login", "{}", "{'email':null}", "{'email':''}", "{'email':'ann'}"))
                .containsExactly(200, 200, 429, 200);
    }

    @Test
    void aHandlersFailuresAreItsStatuses() {
        String right = "{'email':'ann','password':'right'}";

        assertThat(statuses("/guess", right, right, "{'email':'ann'}", right)).containsExactly(200, 200, 401, 429);
    }

    @Test
    void anAnnotationWithoutArgumentsIsChargedFirstAndOnce() {
        String[] bodies = Stream.of("1", "'1'", "2", "3")
                .map(id -> "{'user':{'id':" + id + "}}")
                .toArray(String[]::new);

        assertThat(statuses("/both", bodies)).containsExactly(200, 429, 200, 429);
    }

    @Test
    void aBodyThatCannotBeBoundStillCostsTheAddress() {
        assertThat(statuses("/both", "{", "{", "{", "{")).containsExactly(400, 400, 400, 429);
    }

    @Test
    void argumentsAreReadAfterConversion() {
        String id = "0000000a-0000-0000-0000-00000000000b";

        assertThat(Stream.of(id + "?page=16", "A-0-0-0-B?page=0x10", id + "?page=17", id, id + "?page=")
                        .map(target -> app.get("/orders/" + target).status()))
                .containsExactly(200, 429, 200, 200, 429);
    }

    @Test
    void aForwardReadsTheArgumentsOfItsOwnHandler() {
        assertThat(Stream.of("from=a&to=x", "from=b&to=x", "from=a&to=y")
                        .map(query -> app.get("/first?" + query).status()))
                .containsExactly(200, 429, 200);
    }

    @Test
    void anExceptionHandlerForEverythingDoesNotSeeTheRejection() {
        assertThat(app.get("/catching?id=1").body()).isEqualTo("served");

        Reply rejected = app.get("/catching?id=01");

        assertThat(rejected.status()).isEqualTo(429);
        assertThat(rejected.body()).doesNotContain("caught");
    }

    @Test
    void aServiceHasOneBudgetInsideAndOutsideRequests() {
        assertThat(app.statuses(2, "/mail?to=ann")).containsExactly(200, 429);
        Mailer mailer = app.bean(Mailer.class);

        assertThatThrownBy(() -> mailer.send(new Mail("ann"))).isInstanceOf(RateLimitExceededException.class);
        mailer.send(new Mail("bob"));
        assertThat(app.get("/mail?to=bob").status()).isEqualTo(429);
    }

    @Test
    void aCredentialIsADigest(CapturedOutput output) {
        Mailer mailer = app.bean(Mailer.class);

        assertThat(List.of(
                        keyOfSecond(() -> mailer.byName("hunter2"), () -> mailer.byName("hunter2")),
                        keyOfSecond(() -> mailer.lowered("hunter2"), () -> mailer.lowered(" HUNTER2"))))
                .allSatisfy(key -> assertThat(key).endsWith(Keys.digest("hunter2")));
        assertThat(output.getAll()).contains("Mailer.byPosition is stored and shown as it is", "write {arg.apiKey}");
    }

    @Test
    void aGetterThatThrowsNeitherFailsTheCallNorFreesIt() {
        Mailer mailer = app.bean(Mailer.class);

        mailer.broken(new Broken());
        assertThatThrownBy(() -> mailer.broken(new Broken())).isInstanceOf(RateLimitExceededException.class);
    }

    @Test
    void aMisspeltNameStopsStartUpAndSoDoesAHandlerThatTheProxyWouldBreak() {
        assertThatThrownBy(() -> TestApp.start("", Misspelt.class).close())
                .hasStackTraceContaining("Misspelt.login(Login)")
                .hasStackTraceContaining("Login has no property 'emial'; did you mean 'email'?")
                .hasStackTraceContaining("no proxy can reach other, since it is final");
    }
}
