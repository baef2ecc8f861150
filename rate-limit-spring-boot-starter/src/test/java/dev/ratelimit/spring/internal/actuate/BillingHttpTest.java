package dev.ratelimit.spring.internal.actuate;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.tuple;

import dev.ratelimit.Limit;
import dev.ratelimit.ManualClock;
import dev.ratelimit.internal.json.Json;
import dev.ratelimit.internal.text.Keys;
import dev.ratelimit.spring.LimitProvider;
import dev.ratelimit.spring.QuotaThresholdEvent;
import dev.ratelimit.spring.RateLimitBuckets;
import dev.ratelimit.spring.RequestLimits;
import dev.ratelimit.spring.UsageRecord;
import dev.ratelimit.spring.testing.BothStores;
import dev.ratelimit.spring.testing.BothStores.OnEach;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import dev.ratelimit.testing.Eventually;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.time.Duration;
import java.time.Instant;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.springframework.context.annotation.Bean;
import org.springframework.context.event.EventListener;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RestController;

/** Billed quotas as the customer, the application and the operator see them. */
class BillingHttpTest extends BothStores {

    private static final String YAML = """
            management.endpoints.web.exposure.include: ratelimit
            management.endpoint.ratelimit.access: unrestricted
            rate-limit:
              signatures: ["{header.X-Plan}:{header.X-User}"]
              policies:
                pro: { limit: 50/1s, quota: 10/month, overage: 20%, warn-at: [80%, 100%], keep-usage: 60d }
              rules:
                - { name: trial, path: /things, policy: pro, bucket-key: "{header.X-User}", shadow: true }
                - { name: things, path: /things, policy: pro, bucket-key: "{header.X-User}" }
                - { name: keyed, path: /keyed, quota: [5/day, 9/month], keep-usage: 1d, warn-at: 20%, bucket-key: "{header.X-Tenant}:{header.X-Api-Key}" }
                - { name: signed, path: /signed, pattern: "gold:*", quota: 5/day, keep-usage: 1d }
                - { name: plans, path: /plans, limit-bean: plans, quota: 2/month, overage: 1, warn-at: 100%, keep-usage: 60d, bucket-key: "{header.X-User}" }
                - { name: plain, path: /plain, quota: 2/month, limit: 9/1s, bucket-key: "{header.X-User}" }
            """;

    private static final String ANN = "X-User: ann";

    @RestController
    static class Application {
        final BlockingQueue<QuotaThresholdEvent> warnings = new LinkedBlockingQueue<>();
        final Set<Thread> handlerThreads = ConcurrentHashMap.newKeySet();

        @GetMapping("/{name}")
        String handle(RequestLimits limits, @RequestParam(name = "cost", required = false) Long cost) {
            handlerThreads.add(Thread.currentThread());
            if (cost != null) {
                limits.settle("things", cost);
            }
            return limits.decisions("things").stream()
                    .map(one -> one.limit().kind() + " " + one.remaining())
                    .toList()
                    .toString();
        }

        @EventListener
        void warn(QuotaThresholdEvent event) {
            assertThat(handlerThreads).doesNotContain(Thread.currentThread());
            warnings.add(event);
            if (event.values().containsValue("unlucky")) {
                throw new IllegalStateException("The mail server is down");
            }
        }

        @Bean
        MeterRegistry meters() {
            return new SimpleMeterRegistry();
        }

        @Bean
        LimitProvider plans() {
            return request -> switch (request.getHeader("X-User")) {
                case "unlisted" -> throw new IllegalStateException("The database is down");
                case "suspended" -> List.of(Limit.quota("0/month"));
                case "free" -> List.of(Limit.quota("3/month").withOverage(0));
                default -> List.of(Limit.quota("3/month").startingAt(Instant.parse("2029-06-15T00:00:00Z")));
            };
        }
    }

    BillingHttpTest() {
        super(TestApp::start, YAML, Application.class);
    }

    private static QuotaThresholdEvent warning(TestApp app) {
        BlockingQueue<QuotaThresholdEvent> warnings = app.bean(Application.class).warnings;
        Eventually.holds("a warning is published", () -> !warnings.isEmpty());
        return warnings.remove();
    }

    private static Instant now(TestApp app) {
        return app.bean(ManualClock.class).instant();
    }

    private static Reply usage(TestApp app, String... parameters) {
        return app.get(Operator.ENDPOINT + "/usage?" + Operator.query(parameters));
    }

    /** The stream's rows, which must also be those of the endpoint. */
    private static List<UsageRecord> records(TestApp app, String name) {
        List<UsageRecord> records = app.bean(RateLimitBuckets.class)
                .usage(name, now(app))
                .sorted(Comparator.comparing(UsageRecord::key))
                .toList();
        assertThat(Operator.values(usage(app, "name=" + name), "usage.key"))
                .containsExactlyInAnyOrderElementsOf(
                        records.stream().map(UsageRecord::key).toList());
        return records;
    }

    @OnEach
    void aCustomerIsWarnedRunsOverToppedUpAndBilled(TestApp app) {
        Instant january = now(app);
        double overageBefore = app.bean(MeterRegistry.class)
                .counter("throttle.overage", "rule", "things")
                .count();
        assertThat(app.get("/things?cost=8", ANN).body()).isEqualTo("[RATE 49, QUOTA 9]");
        assertThat(warning(app))
                .extracting(
                        QuotaThresholdEvent::name,
                        QuotaThresholdEvent::values,
                        QuotaThresholdEvent::percent,
                        QuotaThresholdEvent::used,
                        QuotaThresholdEvent::limit,
                        QuotaThresholdEvent::windowEnd)
                .containsExactly("pro", Map.of("header.X-User", "ann"), 80, 8L, 10L, january.plus(Duration.ofDays(31)));
        assertThat(app.statuses(3, "/things", ANN)).containsOnly(200);
        assertThat(warning(app).percent()).isEqualTo(100);
        Reply last = app.get("/things", ANN);
        assertThat(List.of(last.status(), last.header("RateLimit-Limit"), last.header("RateLimit-Remaining")))
                .containsExactly(200, "10", "0");
        assertThat(app.get("/things", ANN).field("reason")).isEqualTo("quota");
        Operator operator = new Operator(app);
        assertThat(operator.explain("path=/things", "header=" + ANN).field("verdict"))
                .isEqualTo("rejected");

        String key = "policy:pro@q-month:ann";
        assertThat(operator.change("grant", key, Map.of("tokens", 3, "id", "payment"))
                        .field("tokens"))
                .isEqualTo("3");
        assertThat(operator.change("grant", key, Map.of("tokens", 3, "id", "payment"))
                        .field("changed"))
                .isEqualTo("false");
        assertThat(app.get("/things", ANN).header("RateLimit-Remaining")).isEqualTo("2");
        assertThat(Stream.of("used", "overage", "credits").map(operator.inspect(key)::field))
                .containsExactly("13", "2", "2");
        operator.change("grant", key, Map.of("tokens", -9, "id", "chargeback"));
        app.advance(Duration.ofDays(45));

        assertThat(Json.parse(usage(app, "name=things", "at=" + january).body()))
                .isEqualTo(Json.parse("""
                {"usage": [{"key": "%s", "values": {"header.X-User": "ann"}, "period": "month", "windowStartsAt": "%s",
                "windowEndsAt": "%s", "limit": 10, "used": 13, "fromCredits": 1, "overage": 2}]}
                """.formatted(key, january, january.plus(Duration.ofDays(31)))));
        assertThat(records(app, "pro")).isEmpty();
        assertThat(app.bean(RateLimitBuckets.class).usage("trial", january))
                .map(UsageRecord::key)
                .containsExactly("shadow:trial@q-month:ann");
        assertThat(app.bean(Application.class).warnings)
                .as("none from the shadow rule")
                .isEmpty();
        assertThat(app.bean(MeterRegistry.class)
                        .counter("throttle.overage", "rule", "things")
                        .count())
                .isEqualTo(overageBefore + 2);
    }

    @OnEach
    void valuesAreDecodedAndCredentialsStayDigests(TestApp app) {
        app.get("/keyed", "X-Tenant: unlucky", "X-Api-Key: secret");
        app.get("/keyed", "X-Tenant: a:b%c");
        app.get("/signed", "X-Plan: gold", ANN);

        Map<String, String> known = Map.of("header.X-Tenant", "unlucky", "header.X-Api-Key", Keys.digest("secret"));
        Map<String, String> anonymous = Map.of("header.X-Tenant", "a:b%c", "ip", "127.0.0.1");
        assertThat(List.of(warning(app), warning(app)))
                .as("though the first listener threw")
                .map(QuotaThresholdEvent::values)
                .containsExactly(known, anonymous);
        assertThat(records(app, "keyed"))
                .extracting(UsageRecord::period, UsageRecord::values)
                .containsExactly(
                        tuple("day", anonymous), tuple("day", known), tuple("month", anonymous), tuple("month", known));
        assertThat(records(app, "signed"))
                .map(UsageRecord::values)
                .containsExactly(Map.of("header.X-Plan", "gold", "header.X-User", "ann"));
    }

    @OnEach
    void aLimitBeansQuotasTakeTheRulesTermsAndWhatPassesWhileItFailsIsExportedToo(TestApp app) {
        assertThat(app.statuses(5, "/plans", ANN)).containsExactly(200, 200, 200, 200, 429);
        assertThat(app.statuses(4, "/plans", "X-User: free")).containsExactly(200, 200, 200, 429);
        assertThat(app.get("/plans", "X-User: suspended").status()).isEqualTo(429);
        assertThat(app.statuses(2, "/plans", "X-User: unlisted")).containsOnly(200);

        assertThat(warning(app).windowEnd()).isEqualTo(now(app).plus(Duration.ofDays(14)));
        assertThat(warning(app).values()).containsValue("free");
        assertThat(records(app, "plans"))
                .extracting(UsageRecord::key, one -> one.values().get("header.X-User"), UsageRecord::used)
                .containsExactly(
                        tuple("fallback:rule:plans@q-month:unlisted", "unlisted", 2L),
                        tuple("rule:plans@q-month:ann", "ann", 4L),
                        tuple("rule:plans@q-month:free", "free", 3L));

        // The endpoint does not know this customer's limit, and must not fix their calendar.
        new Operator(app).change("grant", "rule:plans@q-month:new", Map.of("tokens", 1, "id", "" + now(app)));
        assertThat(app.statuses(6, "/plans", "X-User: new")).containsExactly(200, 200, 200, 200, 200, 429);
        assertThat(warning(app).windowEnd()).isEqualTo(now(app).plus(Duration.ofDays(14)));
    }

    @OnEach
    void pagesAndTheCsvHoldEveryRecordAndAFormulaStaysText(TestApp app) {
        List<String> users = Stream.concat(
                        Stream.of("=1+1", "-2", "@x", "a,\"b\"", "a;=cmd()", " +3"),
                        IntStream.range(0, 2500).mapToObj(i -> "u" + i))
                .toList();
        users.forEach(user -> app.bean(RateLimitBuckets.class)
                .buckets("pro", Map.of("header.X-User", user))
                .get(1)
                .tryConsume(2));
        Instant at = now(app);

        Set<String> keys = new HashSet<>();
        int pages = 0;
        for (Reply page = usage(app, "name=pro"); ; pages++) {
            keys.addAll(Operator.values(page, "usage.key"));
            List<String> next = Operator.values(page, "next");
            if (next.isEmpty()) {
                break;
            }
            app.bean(ManualClock.class).set(at.plus(Duration.ofDays(40)));
            assertThat(usage(app, "name=keyed", "cursor=" + next.get(0)).field("message"))
                    .contains("another name");
            page = usage(app, "name=pro", "cursor=" + next.get(0));
        }
        assertThat(pages).isPositive();
        assertThat(keys).hasSameSizeAs(users);

        Reply csv = app.get(Operator.ENDPOINT + "/usage?name=pro&format=csv&at=" + at, "Accept: text/csv");
        assertThat(csv.header("Content-Type")).startsWith("text/csv");
        String rest = ",,,month," + at + "," + at.plus(Duration.ofDays(31)) + ",10,2,0,0";
        assertThat(csv.body().lines())
                .hasSize(users.size() + 1)
                .doesNotHaveDuplicates()
                .startsWith(
                        "key,values.header.X-User,values.ip,values.signature,period,windowStartsAt,windowEndsAt,limit,used,fromCredits,overage")
                .contains(
                        "policy:pro@q-month:=1+1,'=1+1" + rest,
                        "policy:pro@q-month:-2,'-2" + rest,
                        "policy:pro@q-month:@x,'@x" + rest,
                        "policy:pro@q-month: +3,' +3" + rest,
                        "\"policy:pro@q-month:a,\"\"b\"\"\",\"a,\"\"b\"\"\"" + rest,
                        "\"policy:pro@q-month:a;'=cmd()\",\"a;'=cmd()\"" + rest);
    }

    @OnEach
    void badInputIsNamedAndChangesNothing(TestApp app) {
        Map<String, String> exports = Map.of(
                "",
                "Give the name",
                "name=pr",
                "did you mean 'pro'",
                "name=plain",
                "keep-usage",
                "name=pro&at=2030-01-01",
                "'at' must be a time",
                "name=pro&at=1969-01-01T00:00:00Z",
                "1970",
                "name=pro&cursor=x",
                "cursor",
                "name=pro&cursor=1." + Keys.digest("policy:pro@q-") + ".x",
                "cursor",
                "name=pro&format=xls",
                "json or csv",
                "name=pro&format=csv&cursor=x",
                "takes no cursor",
                "name=pro&date=x",
                "'date' is not a parameter");
        exports.forEach((query, cause) -> assertRefused(app.get(Operator.ENDPOINT + "/usage?" + query), cause));

        Operator operator = new Operator(app);
        String key = "rule:plain@q-month:ann";
        assertRefused(operator.change("grant", key, Map.of("tokens", 5)), "give the id");
        assertRefused(operator.change("grant", key, Map.of("id", "a")), "give the tokens");
        assertRefused(operator.change("grant", key, Map.of("tokens", 1.5, "id", "a")), "whole number");
        assertRefused(operator.change("grant", key, Map.of("tokens", 0, "id", "a")), "tokens must be");
        assertRefused(operator.change("grant", "rule:plain:ann", Map.of("tokens", 5, "id", "a")), "Only a quota");
        assertRefused(
                operator.change("grant", "fallback:rule:plans@q-month:ann", Map.of("tokens", 5, "id", "a")),
                "leave out fallback:");
        assertThat(operator.inspect(key).field("credits")).isEqualTo("0");
    }

    private static void assertRefused(Reply reply, String cause) {
        assertThat(reply.status()).as(cause).isEqualTo(400);
        assertThat(reply.field("message")).contains(cause);
    }
}
