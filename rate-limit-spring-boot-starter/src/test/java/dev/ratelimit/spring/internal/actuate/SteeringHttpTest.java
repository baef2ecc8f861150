package dev.ratelimit.spring.internal.actuate;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimitExceededException;
import dev.ratelimit.internal.http.FormText;
import dev.ratelimit.spring.RateLimitBuckets;
import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.testing.BothStores;
import dev.ratelimit.spring.testing.BothStores.OnEach;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import io.micrometer.common.KeyValue;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.observation.Observation;
import io.micrometer.observation.ObservationHandler;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.extension.ExtendWith;
import org.springframework.boot.test.system.CapturedOutput;
import org.springframework.boot.test.system.OutputCaptureExtension;
import org.springframework.context.annotation.Bean;
import org.springframework.http.server.observation.ServerRequestObservationContext;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;

/** What an operator's changes of rules and denials do to requests, and what the listings show. */
@ExtendWith(OutputCaptureExtension.class)
class SteeringHttpTest extends BothStores {

    private static final String YAML = """
            management.endpoints.web.exposure.include: ratelimit, health, metrics
            management.endpoint.ratelimit.access: unrestricted
            rate-limit:
              trusted-proxies: [127.0.0.1, 10.1.0.0/16]
              policies:
                Pro: { limit: 2/1h, quota: 5/month, concurrency: 3 }
              rules:
                - { name: trial, path: /api, limit: 1/1h, ban: 1h, bucket-key: "{header.X-User}", shadow: true }
                - { name: api, path: /api, policy: pro, bucket-key: "{header.X-User}" }
                - { name: login, path: /login, limit: 2/1h, ban: 2h, bucket-key: "{ip}" }
                - { name: keyed, path: /keyed, limit: 9/1h, bucket-key: "{header.X-Api-Key}" }
                - { name: daily, path: /daily, quota: 5/day, bucket-key: "{lower(header.X-User)}" }
                - { name: rest, limit: 1/1h, bucket-key: "{header.X-User}" }
            """;

    private static final String ANN = "X-User: ann";
    private static final String STRANGER = "X-Forwarded-For: 203.0.113.9";

    @RestController
    static class Application {
        final Queue<String> spans = new ConcurrentLinkedQueue<>();

        @GetMapping({"/api", "/login", "/keyed", "/daily", "/things/{id}"})
        String handle() {
            return "ok";
        }

        @Bean
        Exports exports() {
            return new Exports();
        }

        @Bean
        ObservationHandler<ServerRequestObservationContext> spanRecorder() {
            return new ObservationHandler<>() {
                @Override
                public boolean supportsContext(Observation.Context context) {
                    return context instanceof ServerRequestObservationContext;
                }

                @Override
                public void onStop(ServerRequestObservationContext context) {
                    spans.add(context.getAllKeyValues().stream()
                            .filter(one -> one.getKey().matches("ratelimit.*|uri"))
                            .map(KeyValue::getValue)
                            .collect(Collectors.joining(" ")));
                }
            };
        }
    }

    static class Exports {
        @RateLimited(name = "report", value = "1/1h", key = "all")
        public void build() {}
    }

    SteeringHttpTest() {
        super(TestApp::start, YAML, Application.class);
    }

    private static Operator change(TestApp app, String name, String field, Object value) {
        Operator operator = new Operator(app);
        Reply reply = operator.write("rule", Map.of("name", name, "duration", "10m", field, value));
        assertThat(reply.status()).as(reply.body()).isEqualTo(200);
        return operator;
    }

    @OnEach
    void anObservedRuleWinsItsGroupCountsPastItsQuotaAndRejectsOnlyTheBlocked(TestApp app) {
        Operator operator = change(app, "api", "mode", "observe");

        assertThat(app.statuses(8, "/api", ANN)).containsOnly(200);
        assertThat(operator.inspect("policy:Pro@q-month:ann").field("used")).isEqualTo("8");
        assertThat(operator.inspect("policy:Pro:ann").field("tokens")).isEqualTo("0");
        assertThat(operator.inspect("rule:rest:ann").field("tokens")).isEqualTo("1");
        Reply explained = operator.explain("path=/api", "header=" + ANN);
        assertThat(explained.field("verdict")).isEqualTo("shadow-rejected");
        assertThat(Operator.values(explained, "ruleChanges.mode")).containsExactly("observe");

        operator.change("block", "policy:Pro:ann", Map.of("duration", "1m"));
        assertThat(app.get("/api", ANN).field("reason")).isEqualTo("blocked");
        assertThat(operator.inspect("policy:Pro@q-month:ann").field("used")).isEqualTo("8");
        assertThat(operator.inspect("policy:Pro@permits:ann").field("held")).isEqualTo("0");

        app.advance(Duration.ofMinutes(10));
        assertThat(app.get("/api", ANN).field("reason")).isEqualTo("quota");
        assertThat(Operator.values(operator.overview(), "ruleChanges")).isEmpty();
    }

    @OnEach
    void anObservedRuleBansNobodyAndWaivesItsBansButNoBlock(TestApp app) {
        assertThat(app.statuses(3, "/login", STRANGER)).endsWith(429);
        Operator operator = change(app, "login", "mode", "observe");

        assertThat(app.get("/login", STRANGER).status()).isEqualTo(200);
        assertThat(app.statuses(5, "/login")).containsOnly(200);
        assertThat(operator.listed("restrictions", "restrictions.key")).containsExactly("rule:login:203.0.113.9");

        operator.change("block", "rule:login:203.0.113.9", Map.of("duration", "1m"));
        assertThat(app.get("/login", STRANGER).status()).isEqualTo(429);
        assertThat(operator.listed("restrictions", "restrictions.kind")).containsExactly("block");

        assertThat(operator.write("clear-rule", Map.of("name", "login")).field("changed"))
                .isEqualTo("true");
        assertThat(app.get("/login").status()).isEqualTo(429);
    }

    @OnEach
    void aMultiplierScalesRatesAndPermitsEverywhereButNoQuota(TestApp app) {
        Operator operator = change(app, "PRO", "multiplier", 2);

        assertThat(app.statuses(5, "/api", ANN)).containsExactly(200, 200, 200, 200, 429);
        assertThat(Stream.of("", "@q-month", "@permits")
                        .map(suffix ->
                                operator.inspect("policy:Pro" + suffix + ":ann").field("capacity")))
                .containsExactly("4", "5", "6");
        assertThat(app.bean(RateLimitBuckets.class).buckets("pro", Map.of("header.X-User", "ann")))
                .map(bucket -> bucket.limit().capacity())
                .containsExactly(4L, 5L, 6L);

        change(app, "report", "multiplier", "3");
        IntStream.range(0, 3).forEach(i -> app.bean(Exports.class).build());
        assertThatThrownBy(app.bean(Exports.class)::build).isInstanceOf(RateLimitExceededException.class);
        change(app, "report", "mode", "observe");
        app.bean(Exports.class).build();
    }

    @OnEach
    void aDenialComesBeforeEverythingButTheActuator(TestApp app) {
        Operator operator = new Operator(app);
        operator.write("deny", Map.of("ips", List.of("203.0.113.77/24", "2001:db8::/32"), "duration", "10m"));
        operator.write("deny", Map.of("ips", "203.0.113.9", "duration", "1m"));

        assertThat(Stream.of("/api", "/nowhere", "/actuator/../api", "/api/../actuator/health", "/actuators")
                        .map(path -> app.get(path, STRANGER, ANN).status()))
                .containsOnly(403);
        assertThat(app.get("/api", "X-Forwarded-For: 2001:db8::1").status()).isEqualTo(403);
        assertThat(Stream.of("/actuator/health", "/actuator/ratelimit")
                        .map(path -> app.get(path, STRANGER).status()))
                .containsOnly(200);
        assertThat(app.statuses(2, "/api", ANN, "X-Forwarded-For: 203.0.114.9")).containsOnly(200);
        assertThat(operator.explain("path=/api", "address=203.0.113.9").field("verdict"))
                .isEqualTo("denied");

        app.advance(Duration.ofMinutes(2));
        assertThat(app.get("/keyed", STRANGER).status()).isEqualTo(403);
        assertThat(Operator.values(operator.write("clear-deny", Map.of("ips", "203.0.113.9")), "stillDeniedBy"))
                .containsExactly("203.0.113.0/24");
        operator.write("clear-deny", Map.of("ips", "203.0.113.0/24"));
        assertThat(app.get("/keyed", STRANGER).status()).isEqualTo(200);
        assertThat(Operator.values(operator.overview(), "denials.ips")).containsExactly("2001:db8::/32");
    }

    @OnEach
    void tenThousandRangesCanBeDeniedAndNoMore(TestApp app) {
        Operator operator = new Operator(app);
        String ranges = IntStream.range(0, 10_000)
                .mapToObj(i -> "100." + i / 256 + "." + i % 256 + ".0/24")
                .collect(Collectors.joining("\n"));

        assertThat(operator.write("deny", Map.of("ips", ranges, "duration", "1m"))
                        .status())
                .isEqualTo(200);

        assertThat(app.get("/api", "X-Forwarded-For: 100.39.15.1").status()).isEqualTo(403);
        assertThat(app.get("/api", "X-Forwarded-For: 100.39.16.1").status()).isEqualTo(200);
        assertThat(operator.write("deny", Map.of("ips", "192.0.2.1", "duration", "1m"))
                        .field("message"))
                .contains("At most 10000");
    }

    @OnEach
    void aMistakeIsNamedAndChangesNothing(TestApp app) {
        Operator operator = new Operator(app);
        """
            rule       | name=ap&duration=1h&mode=observe          | did you mean 'api'
            rule       | name=api&duration=1h&mode=shadow          | not a mode
            rule       | name=pro&duration=1h&mode=observe         | is a policy
            rule       | name=trial&duration=1h&mode=observe       | already rejects nobody
            rule       | name=api&duration=1h&multiplier=2         | the policy 'Pro'
            rule       | name=daily&duration=1h&multiplier=2       | never scales a quota
            rule       | name=login&duration=1h&multiplier=0       | above 0
            rule       | name=login&duration=1h&multiplier=NaN     | above 0
            rule       | name=login&duration=1h                    | either the mode or the multiplier
            rule       | name=login&duration=0s&multiplier=2       | but is '0s'
            rule       | name=login&multiplier=2                   | give the duration
            clear-rule | name=nope                                 | 'nope'
            deny       | ips=192.0.2.1,example.com&duration=1h     | 'example.com' is not an address
            deny       | ips=192.0.2.0/33&duration=1h              | from 0 to 32
            deny       | ips=192.0.2.1&duration=400d               | at most 366d
            deny       | ips=192.0.2.1,10.1.2.3&duration=1h        | holds a trusted proxy
            deny       | ips=127.0.0.0/9&duration=1h               | holds loopback
            deny       | ips=64.0.0.0/7&duration=1h                | wider than /8
            deny       | ips=2000::/15&duration=1h                 | wider than /16
            deny       | ips=203.0.113.0/24&duration=1h            | your own address
            deny       | ips=192.0.2.1&duration=1h&force=please    | true or false
            denny      | ips=192.0.2.1                             | did you mean 'deny'
            """.lines().map(line -> line.split(" +\\| ", -1)).forEach(row -> {
            Map<String, String> body = new HashMap<>();
            FormText.parse(row[1], UTF_8).forEach((name, values) -> body.put(name, values.get(0)));
            Reply reply = operator.write(row[0], body, STRANGER);
            assertThat(reply.status()).as(row[1]).isEqualTo(400);
            assertThat(reply.field("message")).contains(row[2]);
        });
        Map.of(
                        "/search",
                        "1 to 4096",
                        "/search?q=+",
                        "1 to 4096",
                        "/search?q=" + "x".repeat(4097),
                        "has 4097",
                        "/search?q=a&cursor=x",
                        "cursor",
                        "/restrictions?cursor=9.",
                        "cursor",
                        "/restrictions?page=2",
                        "'page'",
                        "?scope=all",
                        "'all'")
                .forEach((query, cause) -> {
                    Reply reply = app.get(Operator.ENDPOINT + query);
                    assertThat(reply.status()).isEqualTo(400);
                    assertThat(reply.field("message")).contains(cause);
                });

        assertThat(Stream.of("denials", "ruleChanges")
                        .flatMap(list -> Operator.values(operator.overview(), list).stream()))
                .isEmpty();
        assertThat(operator.write("deny", Map.of("ips", "64.0.0.0/7", "duration", "1h", "force", true))
                        .status())
                .isEqualTo(200);
    }

    @OnEach
    void everyWriteIsAuditedAndRefusedFromAnotherSite(TestApp app, CapturedOutput log) {
        Map<String, Object> body = Map.of("name", "login", "duration", "1h", "multiplier", 2, "ips", "192.0.2.0/24");
        for (String action : List.of("rule", "clear-rule", "deny", "clear-deny")) {
            assertThat(new Operator(app)
                            .write(action, body, "Origin: http://evil.example", "X-User: " + action)
                            .status())
                    .isEqualTo(403);
            assertThat(new Operator(app).write(action, body).body()).contains("\"changed\":true");
        }

        assertThat(log)
                .contains(
                        "rule multiplier 2 1h by no user from 127.0.0.1, done: login",
                        "clear-rule by no user from 127.0.0.1, done: login",
                        "deny 1h by no user from 127.0.0.1, done: 192.0.2.0/24",
                        "clear-deny by no user from 127.0.0.1, done: 192.0.2.0/24");
    }

    @OnEach
    void restrictionsAreListedWhileTheyHold(TestApp app) {
        Operator operator = new Operator(app);
        app.statuses(3, "/login", STRANGER);
        app.statuses(2, "/api", ANN);
        operator.change("override", "policy:Pro@q-month:bob", Map.of("limit", "20,000", "duration", "1h"));
        IntStream.range(0, 130)
                .forEach(i -> app.bean(RateLimitBuckets.class)
                        .bucket("rest", Map.of("header.X-User", "<" + i + ">\""))
                        .block(Duration.ofHours(1)));
        app.bean(RateLimitBuckets.class)
                .bucket("rest", Map.of("header.X-User", "<7>\""))
                .unblock();

        assertThat(operator.listed("restrictions", "restrictions.key"))
                .hasSize(131)
                .doesNotHaveDuplicates()
                .contains("rule:rest:<8>\"")
                .doesNotContain("rule:rest:<7>\"")
                .endsWith("policy:Pro@q-month:bob", "rule:login:203.0.113.9");
        assertThat(operator.inspect("policy:Pro@q-month:bob").field("capacity")).isEqualTo("20000");
        app.advance(Duration.ofHours(1));
        assertThat(operator.listed("restrictions", "restrictions.kind")).containsExactly("ban");
    }

    @OnEach
    void aSearchFindsWholeValuesInEveryForm(TestApp app) {
        Operator operator = new Operator(app);
        Stream.of("Cy", "Cyd", "mary-Cy", "a:Cy")
                .forEach(user -> Stream.of("/api", "/daily").forEach(path -> app.get(path, "X-User: " + user)));
        app.get("/keyed", "X-Api-Key: s3:cret");
        app.get("/login", "X-Forwarded-For: 2001:db9::1");
        operator.change(
                "grant",
                "rule:daily@q-day:dee",
                Map.of("tokens", 5, "id", "" + app.bean(ManualClock.class).instant()));

        assertThat(operator.listed("search", "buckets.key", "q= Cy "))
                .containsExactlyInAnyOrder(
                        "shadow:trial:Cy", "policy:Pro:Cy", "policy:Pro@q-month:Cy", "rule:daily@q-day:cy");
        assertThat(operator.listed("search", "buckets.key", "q=2001:DB9:0::5"))
                .containsExactly("rule:login:2001%3Adb9%3A%3A/64");
        assertThat(operator.listed("search", "buckets.credits", "q=dee")).containsExactly("5");
        Reply byKey = app.get(Operator.ENDPOINT + "/search", "X-Search: " + Operator.query("q=s3:cret"));
        assertThat(Operator.values(byKey, "buckets.tokens")).containsExactly("8");
        assertThat(byKey.body()).doesNotContain("cret");
    }

    @OnEach
    void aBlockThatStopsNobodySaysSo(TestApp app) {
        Operator operator = new Operator(app);
        app.get("/api", ANN);
        Function<String, List<String>> notes =
                key -> Operator.values(operator.change("block", key, Map.of("duration", "1m")), "notes");

        assertThat(notes.apply("policy:Pro:ann")).isEmpty();
        assertThat(notes.apply("policy:Pro:ann ")).singleElement().asString().contains("No request has used this key");
        assertThat(notes.apply("shadow:trial:ann")).singleElement().asString().contains("stops nobody");
    }

    @OnEach
    void aRequestIsCountedOnceAndItsSpanNamesRuleOutcomeAndRoute(TestApp app) {
        Operator operator = new Operator(app);
        Supplier<Long> allowed = () -> Long.valueOf(
                Operator.values(operator.overview(), "requests.allowed").get(0));
        Counter refused = app.bean(MeterRegistry.class).counter("throttle.refused", "reason", "rate");
        long allowedBefore = allowed.get();
        double refusedBefore = refused.count();
        Queue<String> spans = app.bean(Application.class).spans;
        spans.clear();

        app.statuses(2, "/api", ANN);
        app.statuses(2, "/things/7", ANN);

        assertThat(allowed.get()).isEqualTo(allowedBefore + 2);
        assertThat(refused.count()).isEqualTo(refusedBefore + 1);
        assertThat(spans)
                .contains(
                        "allowed api /api",
                        "shadow-rejected trial /api",
                        "allowed rest /things/{id}",
                        "rejected rate rest /things/{id}");
        assertThat(app.bean(MeterRegistry.class)
                        .get("http.server.requests")
                        .tags("uri", "/things/{id}", "status", "429")
                        .timer()
                        .getId()
                        .getTags())
                .noneMatch(tag -> tag.getKey().startsWith("ratelimit"));
        assertThat(app.get(Operator.ENDPOINT + "/dashboard/").status()).isEqualTo(200);
    }
}
