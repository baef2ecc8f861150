package dev.ratelimit.spring.internal.actuate;

import static dev.ratelimit.spring.internal.actuate.Operator.values;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Bucket;
import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.ManualClock;
import dev.ratelimit.spring.LimitProvider;
import dev.ratelimit.spring.RateLimitBuckets;
import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import java.time.Duration;
import java.time.ZoneId;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.springframework.context.annotation.Bean;

class PlanEndpointHttpTest {

    private static final String ME = ":ip=127.0.0.1";

    private static TestApp app;
    private static Operator operator;

    static class Beans {
        @Bean
        LimitProvider own() {
            return request ->
                    List.of(Limit.parse("100/1h"), Limit.parse("50/1m"), Limit.quota("9/month"), Limit.quota("7/week"));
        }
    }

    @BeforeAll
    static void start() {
        app = TestApp.start("""
                management.endpoints.web.exposure.include: ratelimit
                management.endpoint.ratelimit.access: unrestricted
                rate-limit.rules:
                  - {name: daily, path: /daily, quota: 2/day, zone: Asia/Kathmandu}
                  - {name: busy, path: /busy, concurrency: 1}
                  - {name: strict, path: /strict, limit: 1/1m, ban: [15m, 1h]}
                  - {name: own, path: /own, quota: 2/month, limit-bean: own}
                """, Echo.class, Beans.class);
        operator = new Operator(app);
    }

    @AfterAll
    static void stop() {
        app.close();
    }

    @Test
    void aQuotaShowsItsUseAndItsWindowAndTakesEveryAction() {
        String key = "rule:daily@q-day" + ME;
        ZoneId zone = ZoneId.of("Asia/Kathmandu");
        String midnight = app.bean(ManualClock.class)
                .instant()
                .atZone(zone)
                .toLocalDate()
                .plusDays(1)
                .atStartOfDay(zone)
                .toInstant()
                .toString();
        assertThat(operator.inspect(key).field("windowEndsAt")).isEqualTo(midnight);
        assertThat(app.statuses(3, "/daily")).containsExactly(200, 200, 429);
        Reply explained = operator.explain("path=/daily", "address=127.0.0.1");
        assertThat(explained.field("verdict")).isEqualTo("rejected");
        assertThat(values(explained, "charges.bucket.used")).containsExactly("2");
        assertThat(values(explained, "charges.bucket.windowEndsAt")).containsExactly(midnight);

        override(key, "3");
        assertThat(app.statuses(2, "/daily")).containsExactly(200, 429);
        override(key, "4/day");
        assertThat(app.statuses(2, "/daily")).containsExactly(200, 429);
        assertThat(override(key, "4/month").field("message")).contains("only the amount can differ");
        operator.change("reset", key, Map.of());
        assertThat(operator.inspect(key).field("used")).isEqualTo("0");
        assertBlocks(key, "/daily");
    }

    @Test
    void permitsShowWhatIsHeldAndTakeEveryActionButMovingTokens() {
        String key = "rule:busy@permits" + ME;
        Bucket permits = app.bean(RateLimitBuckets.class).bucket("busy", Map.of("ip", "127.0.0.1"));
        Decision running = permits.tryConsume();
        assertThat(operator.inspect(key).field("held")).isEqualTo("1");
        assertThat(operator.explain("path=/busy", "address=127.0.0.1").field("verdict"))
                .isEqualTo("rejected");
        assertThat(override(key, "2/1m").field("message")).contains("whole number");
        assertThat(operator.change("reward", key, Map.of("tokens", "1")).status())
                .isEqualTo(400);
        assertThat(app.get("/busy").status()).isEqualTo(429);

        override(key, "2");
        assertThat(app.get("/busy").status()).isEqualTo(200);
        assertBlocks(key, "/busy");
        Decision second = permits.tryConsume();
        operator.change("clear-override", key, Map.of());
        assertThat(operator.inspect(key).field("held")).isEqualTo("2");
        second.release();
        running.release();
        operator.change("block", key, Map.of("duration", "1h"));
        operator.change("reset", key, Map.of());
        assertThat(app.get("/busy").status()).isEqualTo(200);
    }

    @Test
    void aBanIsShownCountedLiftedAndForgotten() {
        String key = "rule:strict" + ME;
        app.get("/strict");
        operator.explain("path=/strict", "address=127.0.0.1");
        assertThat(values(operator.inspect(key), "blockedUntil")).isEmpty();

        assertThat(app.statuses(3, "/strict")).containsOnly(429);
        assertThat(values(operator.overview(), "rules.bans")).containsExactly("1");
        assertThat(operator.inspect(key).field("ban")).isEqualTo("15m, then 1h");
        assertThat(operator.inspect(key).field("blockedUntil"))
                .isEqualTo(app.bean(ManualClock.class)
                        .instant()
                        .plus(Duration.ofMinutes(15))
                        .toString());

        operator.change("unblock", key, Map.of());
        assertThat(app.get("/strict").status()).as("the rate is refilled").isEqualTo(200);
        assertThat(app.get("/strict").header("Retry-After")).isEqualTo("3600");
        operator.change("reset", key, Map.of());
        assertThat(app.get("/strict").status()).isEqualTo(200);
        assertThat(app.get("/strict").header("Retry-After")).isEqualTo("900");
    }

    @Test
    void aBeansLimitIsNeverGuessed() {
        String key = "rule:own@q-month" + ME;
        assertThat(app.statuses(3, "/own")).containsOnly(200);

        Reply bucket = operator.inspect(key);
        assertThat(bucket.field("limitKnown")).isEqualTo("false");
        assertThat(bucket.field("used")).isEqualTo("3");
        assertThat(values(bucket, "capacity")).isEmpty();
        Reply explained = operator.explain("path=/own", "address=127.0.0.1");
        assertThat(explained.field("verdict")).isEqualTo("unknown");
        assertThat(values(explained, "rejectedBy")).isEmpty();
        assertThat(operator.change("penalize", key, Map.of("tokens", "1")).field("message"))
                .contains("bean own");

        String unwritten = "rule:own@q-week" + ME;
        assertThat(operator.inspect(unwritten).field("used")).isEqualTo("3");
        assertBlocks(unwritten, "/own");
        assertBlocks("rule:own@60s" + ME, "/own");
        assertThat(operator.inspect(unwritten).field("used")).isEqualTo("5");
        assertThat(app.get("/own").header("X-RateLimit-Remaining")).isEqualTo("1");

        override(key, "6");
        assertThat(operator.inspect(key).field("capacity")).isEqualTo("6");
        assertThat(operator.explain("path=/own", "address=127.0.0.1").field("verdict"))
                .isEqualTo("rejected");
        assertThat(app.get("/own").status()).isEqualTo(429);
    }

    private static Reply override(String key, String limit) {
        return operator.change("override", key, Map.of("limit", limit, "duration", "1h"));
    }

    private static void assertBlocks(String key, String path) {
        assertThat(operator.change("block", key, Map.of("duration", "1h")).status())
                .isEqualTo(200);
        assertThat(app.get(path).status()).isEqualTo(429);
        operator.change("unblock", key, Map.of());
        assertThat(app.get(path).status()).isEqualTo(200);
    }
}
