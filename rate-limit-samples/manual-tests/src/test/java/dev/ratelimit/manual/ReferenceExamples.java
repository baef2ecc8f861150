package dev.ratelimit.manual;

import static java.time.Duration.ofDays;
import static java.time.Duration.ofHours;
import static java.time.Duration.ofMinutes;

import dev.ratelimit.Ban;
import dev.ratelimit.Bucket;
import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimitEvent;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.memory.MemoryRateLimiter;
import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.rules.Rule;
import dev.ratelimit.rules.RuleLoader;
import dev.ratelimit.spring.LimitProvider;
import dev.ratelimit.spring.RateLimitBuckets;
import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.RedisLimiterCustomizer;
import io.lettuce.core.RedisURI;
import io.lettuce.core.resource.ClientResources;
import java.time.Duration;
import java.time.Instant;
import java.time.ZoneId;
import java.util.List;
import java.util.Map;
import org.springframework.context.annotation.Bean;
import org.springframework.web.bind.annotation.PathVariable;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestBody;

/** The reference's fragments of code, word for word, with what they need in order to compile. Nothing runs them. */
@SuppressWarnings("unused")
abstract class ReferenceExamples {
    record Report() {}

    record Token() {}

    record Quote() {}

    record Login(String email) {}

    record Customer(Instant billedSince) {}

    interface Customers {
        boolean isPro(String user);
    }

    interface Audit {
        void record(String key, Decision decision);
    }

    abstract void export();

    @RateLimited("10/1m")
    @PostMapping("/reports")
    Report create() {
        return new Report();
    }

    @RateLimited(value = "3/1h", key = "{var.id}") // for each account
    @RateLimited(value = "20/1h", key = "{ip}") // and for each address
    @PostMapping("/accounts/{id}/password-reset")
    void reset(@PathVariable String id) {}

    @RateLimited(value = "5/15m", key = "{lower(arg.login.email)}")
    @PostMapping("/login")
    Token login(@RequestBody Login login) {
        return new Token();
    }

    @RateLimited(value = "5/1h", key = "{arg.address}")
    public void sendCode(String address) {}

    @RateLimited(value = "10/1s", concurrency = 4, key = "all", maxWait = "2s")
    public Quote fetchQuote(String symbol) {
        return new Quote();
    }

    @Bean
    LimitProvider plans(Customers customers) {
        return request -> customers.isPro(request.getRemoteUser())
                ? List.of(Limit.parse("50/1s"), Limit.quota("1000000/month"), Limit.concurrency(10))
                : null;
    }

    @Bean
    RedisLimiterCustomizer limiterConnection(ClientResources resources) {
        return new RedisLimiterCustomizer() {
            @Override
            public RedisURI customizeUri(RedisURI uri) {
                uri.setClientName("limiter");
                return uri;
            }

            @Override
            public void customize(RedisRateLimiter.Builder builder) {
                builder.clientResources(resources);
            }
        };
    }

    @Bean
    RuleLoader contracts() {
        return () -> List.of(Rule.named("partners").with("path", "/partner/**").with("limit", "600/1m"));
    }

    String first(String userId) {
        RateLimiter limiter = RedisRateLimiter.create("redis://127.0.0.1:6379"); // or MemoryRateLimiter.create()
        Limit limit = Limit.parse("100/1m");

        Decision decision = limiter.bucket("export:" + userId, limit).tryConsume();
        if (!decision.allowed()) {
            return "Try again in " + decision.retryAfter();
        }
        return "";
    }

    void quota(Customer customer) {
        Limit monthly = Limit.quota("1000/month").in(ZoneId.of("Europe/Berlin")).startingAt(customer.billedSince());
    }

    void permits(RateLimiter limiter, String userId) {
        Decision decision = limiter.bucket("exports:" + userId, Limit.concurrency(2))
                .tryConsume()
                .orThrow();
        try {
            export();
        } finally {
            decision.release();
        }
    }

    void bans(RateLimiter limiter, String address) {
        Bucket logins = limiter.bucket("login:" + address, Limit.parse("5/5m"))
                .withBan(Ban.of(ofMinutes(15), ofHours(1), ofDays(1)));
    }

    void together(RateLimiter limiter, String user, Limit perUser, String tenant, Limit perTenant) {
        Decision decision = limiter.tryConsumeAll(List.of(
                limiter.bucket("user:" + user, perUser).charge(1),
                limiter.bucket("tenant:" + tenant, perTenant).charge(1)));
    }

    void ofRules(RateLimitBuckets buckets) {
        buckets.bucket("api", Map.of("user", "alice")).block(Duration.ofHours(1));
        buckets.bucket("login", Map.of("ip", "192.0.2.7")).reset();
    }

    void settling(Bucket bucket, long estimate, long tokensUsed) {
        Decision decision = bucket.tryConsume(estimate).orThrow();
        decision.settle(tokensUsed);
    }

    void events(RateLimiter limiter, Audit audit) {
        limiter.addListener(event -> {
            if (event.kind() == RateLimitEvent.Kind.REJECTED) {
                audit.record(event.key().orElseThrow(), event.decision().orElseThrow());
            }
        });
    }

    void onTheManualClock() {
        ManualClock clock = new ManualClock();
        RateLimiter limiter = MemoryRateLimiter.builder().clock(clock).build();
        clock.advance(Duration.ofMinutes(1));
    }
}
