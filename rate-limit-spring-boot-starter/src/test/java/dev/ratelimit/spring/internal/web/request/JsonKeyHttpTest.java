package dev.ratelimit.spring.internal.web.request;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Decision;
import dev.ratelimit.internal.charge.RuleResult;
import dev.ratelimit.internal.http.Percent;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.template.BucketKey;
import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.internal.web.observe.RequestObserver;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import jakarta.servlet.Filter;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletRequestWrapper;
import java.nio.charset.Charset;
import java.security.Principal;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Random;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.springframework.boot.SpringBootVersion;
import org.springframework.context.annotation.Bean;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestBody;
import org.springframework.web.bind.annotation.RestController;

/** Holds keys from JSON bodies against what handlers get, and checks when a body is read. */
class JsonKeyHttpTest {

    private static final int BODIES = Integer.getInteger("json.bodies", 500);
    private static final String JSON = "Content-Type: application/json";
    private static final String RULES = """
            logging.level.org.springframework.web: error
            rate-limit:
              shadow: %s
              max-body-size: 4KB
              rules:
                - {name: flat, group: a, path: "/bind/*", bucket-key: "{json.id}", limit: 1000000/1h}
                - {name: nested, group: b, path: "/bind/*", bucket-key: "{json.user.id}", limit: 1000000/1h}
                - {name: login, group: c, path: [/login, /guarded], bucket-key: "{json.id}", limit: 1/1h}
                - {name: address, group: d, path: /guarded, bucket-key: "{ip}", limit: 1/1h}
                - {name: trial, group: e, path: /trial, bucket-key: "{json.id}", limit: 1/1h, shadow: true}
                - {name: both, group: f, path: /both, bucket-key: "{user}:{json.id}", limit: 1/1h}
            """;
    private static final String LENIENT = """
            spring.jackson:
              mapper.accept-case-insensitive-properties: true
              deserialization: {unwrap-single-value-arrays: true, fail-on-trailing-tokens: false}
            """
            + (SpringBootVersion.getVersion().startsWith("3.")
                    ? "  parser: {allow-comments: true, allow-single-quotes: true, allow-trailing-comma: true}"
                    : "  json.read: {allow-java-comments: true, allow-single-quotes: true, allow-trailing-comma: true}");

    private static final Map<String, String> KEYS = new ConcurrentHashMap<>();
    private static final Map<String, String> BOUND = new ConcurrentHashMap<>();

    private static TestApp app;
    /** In shadow, and with a Jackson that accepts more. */
    private static TestApp lenient;

    public record User(String id) {}

    public record Login(String id, User user) {}

    public static class LoginBean {
        public String id;
        public LoginBean user;
    }

    @RestController
    static class Handlers {
        @PostMapping("/bind/record")
        void asRecord(@RequestBody Login login) {
            bound(login.id(), login.user() == null ? null : login.user().id());
        }

        @PostMapping("/bind/bean")
        void asBean(@RequestBody LoginBean login) {
            bound(login.id, login.user == null ? null : login.user.id);
        }

        private static void bound(String flat, String nested) {
            BOUND.put("flat", Objects.requireNonNullElse(flat, ""));
            BOUND.put("nested", Objects.requireNonNullElse(nested, ""));
        }

        @PostMapping({"/login", "/guarded", "/trial", "/both", "/unlimited"})
        String length(@RequestBody byte[] body) {
            return "" + body.length;
        }

        @PostMapping("/annotated")
        @RateLimited(value = "1/1h", key = "{json.id}")
        String annotated(@RequestBody byte[] body) {
            return "" + body.length;
        }

        @Bean
        Filter users() {
            return (request, response, chain) -> chain.doFilter(
                    new HttpServletRequestWrapper((HttpServletRequest) request) {
                        @Override
                        public Principal getUserPrincipal() {
                            String user = getHeader("User");
                            return user == null ? null : () -> user;
                        }
                    },
                    response);
        }

        @Bean
        RequestObserver keys() {
            return new RequestObserver() {
                @Override
                public void onOutcome(Match match, RuleResult outcome, Decision decision) {
                    KEYS.put(match.rule().name(), match.key());
                }
            };
        }
    }

    @BeforeAll
    static void start() {
        app = TestApp.start(RULES.formatted(false), Handlers.class);
        lenient = TestApp.start(RULES.formatted(true) + LENIENT, Handlers.class);
    }

    @AfterAll
    static void stop() {
        app.close();
        lenient.close();
    }

    @BeforeEach
    void refill() {
        app.refill();
        KEYS.clear();
    }

    private static String pick(Random random, String... choices) {
        return choices[random.nextInt(choices.length)];
    }

    private static String object(Random random, int depth) {
        return Stream.generate(() -> member(random, depth))
                .limit(random.nextInt(5))
                .collect(Collectors.joining(pick(random, ",", " ,\n"), "{", "}"));
    }

    private static String member(Random random, int depth) {
        String scalar = pick(
                random,
                "\"ann\"",
                "\"b\\u006fb\"",
                "\"é😀\"",
                "\"\\ud83d\\ude00\\n\\/\"",
                "\" a:b \"",
                "\"\"",
                "null",
                "true",
                "false",
                "7",
                "-0",
                "1.50",
                "1E+2",
                "123456789012345678901234567890");
        String nested = depth < 2 ? object(random, depth + 1) : "null";
        return switch (random.nextInt(24)) {
            case 0 ->
                pick(
                        random,
                        "'id':'eve'",
                        "/*\"id\":1*/\"id\":2",
                        "\"id\":[" + scalar + "]",
                        "\"user\":[" + nested + "]");
            case 1, 2, 3 -> pick(random, "\"other\"", "\"user.id\"") + ":[" + nested + "," + scalar + "]";
            case 4, 5, 6, 7, 8, 9, 10 -> pick(random, "\"user\"", "\"us\\u0065r\"", "\"User\"") + ":" + nested;
            default -> pick(random, "\"id\"", "\"id\"", "\"\\u0069d\"", "\"ID\"", "\"id \"") + ":" + scalar;
        };
    }

    private static byte[] mutated(Random random, byte[] body) {
        int at = random.nextInt(body.length);
        String marks = "{}[]\",:\\'/ \0x1";
        switch (random.nextInt(12)) {
            case 0 -> body[at] = (byte) random.nextInt(256);
            case 1 -> body[at] = (byte) marks.charAt(random.nextInt(marks.length()));
            case 2 -> body = Arrays.copyOf(body, at);
            default -> {}
        }
        return body;
    }

    private static void compare(TestApp server, long seed) {
        Random random = new Random(seed);
        int withValue = 0;
        for (int i = 0; i < BODIES; i++) {
            String charset = pick(
                    random,
                    "UTF-8",
                    "UTF-8",
                    "UTF-8",
                    "UTF-16LE",
                    "UTF-16BE",
                    "UTF-32BE",
                    "UTF-32LE",
                    "ISO-8859-1",
                    "IBM037");
            String text = (charset.startsWith("UTF") ? pick(random, "", "", "\uFEFF", " \n") : "")
                    + object(random, 0)
                    + pick(random, "", "", "", "", "", "\n", "{\"id\":\"second\"}", " ]x");
            byte[] body = mutated(random, text.getBytes(Charset.forName(charset)));
            String type = random.nextInt(10) == 0
                    ? pick(random, "application/*+json", "application/*", "*/*", "text/plain", "")
                    : pick(random, "application/json", "APPLICATION/Json", "application/vnd.a+json");
            String declared = pick(
                    random, charset, charset, charset, "\"" + charset + "\"", "", "", "utf-16", "us-ascii", "latin1");
            String header = type.isEmpty()
                    ? "Accept: */*"
                    : "Content-Type: " + type + (declared.isEmpty() ? "" : ";charset=" + declared);
            KEYS.clear();
            BOUND.clear();
            String target = pick(random, "/bind/record", "/bind/bean");
            server.sendRaw("POST " + target + " HTTP/1.0", body, header, "Content-Length: " + body.length);
            String request =
                    i + ": " + target + " " + header + " " + charset + " " + text + " " + Arrays.toString(body);
            BOUND.forEach((rule, value) -> assertThat(KEYS.get(rule))
                    .as(request)
                    .isEqualTo(value.isEmpty() ? BucketKey.STAND_IN + "127.0.0.1" : Percent.value(value)));
            withValue += BOUND.values().stream().allMatch(String::isEmpty) ? 0 : 1;
        }
        assertThat(withValue).isGreaterThan(BODIES / 10);
    }

    @Test
    void theKeyIsWhatTheHandlerGets() {
        compare(app, 15);
    }

    @Test
    void theKeyFollowsJacksonsSettings() {
        compare(lenient, 16);
        lenient.send("POST", "/bind/bean", "[{/**/'ID':['ann'],}]", JSON);
        assertThat(KEYS).containsEntry("flat", "ann");
        assertThat(BOUND).containsEntry("flat", "ann");
    }

    private static int post(String target, String body, String... headers) {
        String[] all = Stream.concat(Stream.of(JSON), Stream.of(headers)).toArray(String[]::new);
        return app.send("POST", target, body, all).status();
    }

    private static String padded(int size) {
        return "{\"id\":\"ann\"" + " ".repeat(size - 12) + "}";
    }

    private static Reply chunked(TestApp server, String target, String body) {
        String chunks = Integer.toHexString(body.length()) + "\r\n" + body + "\r\n0\r\n\r\n";
        return server.sendRaw(
                "POST " + target + " HTTP/1.1",
                chunks.getBytes(ISO_8859_1),
                JSON,
                "Transfer-Encoding: chunked",
                "Connection: close");
    }

    @Test
    void eachAccountHasABudgetAndMalformedBodiesShareTheAddresses() {
        for (String target : List.of("/login", "/annotated", "/both")) {
            assertThat(Stream.of(
                                    "{\"id\":\"ann\"}",
                                    padded(4096),
                                    "{\"id\":\"bob\"}",
                                    "{\"id\":\"cy\"",
                                    "{'id':'di'}",
                                    "[".repeat(4000))
                            .map(body -> post(target, body, "User: u")))
                    .as(target)
                    .containsExactly(200, 429, 200, 200, 429, 429);
        }
        assertThat(post("/both", padded(20), "User: v")).isEqualTo(200);
    }

    @Test
    void aBodyThatIsBrokenOffAfterItsValueStillHasItsKey() {
        app.sendRaw("POST /bind/bean HTTP/1.0", padded(20).getBytes(UTF_8), JSON, "Content-Length: 100");
        assertThat(KEYS).containsEntry("flat", "ann");
    }

    @Test
    void paddingBuysNoBudget() {
        for (String target : List.of("/login", "/annotated", "/both")) {
            assertThat(post(target, padded(4097))).as(target).isEqualTo(413);
            assertThat(chunked(app, target, padded(4097)).status()).as(target).isEqualTo(413);
            assertThat(chunked(app, target, padded(4096)).body()).as(target).contains("4096");
        }
        assertThat(app.send("POST", "/login", padded(5000), JSON).field("detail"))
                .isEqualTo("The body is larger than 4096 bytes.");
        assertThat(post("/unlimited", padded(5000))).isEqualTo(200);
        assertThat(app.send("POST", "/bind/bean", "x" + padded(5000), "Content-Type: text/plain;a=json")
                        .status())
                .isEqualTo(415);
    }

    @Test
    void inShadowTheRuleIsSkippedAndTheHandlerGetsItAll() {
        assertThat(List.of(
                        app.send("POST", "/trial", padded(9000), JSON),
                        chunked(app, "/trial", padded(9000)),
                        lenient.send("POST", "/login", padded(9000), JSON),
                        chunked(lenient, "/annotated", padded(9000))))
                .allSatisfy(reply -> assertThat(reply.body()).contains("9000"));
        assertThat(KEYS).isEmpty();
    }

    @Test
    void anAddressRuleRejectsBeforeTheBodyIsLookedAt() {
        assertThat(post("/guarded", padded(20))).isEqualTo(200);
        KEYS.clear();
        assertThat(post("/guarded", padded(20))).isEqualTo(429);
        assertThat(post("/guarded", padded(5000))).isEqualTo(429);
        assertThat(KEYS).containsOnlyKeys("address");
    }
}
