package dev.ratelimit.spring.internal.api;

import dev.ratelimit.Bucket;
import dev.ratelimit.BucketState;
import dev.ratelimit.Decision;
import dev.ratelimit.FailurePolicy;
import dev.ratelimit.Limit;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.Source;
import dev.ratelimit.StoreException;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.spring.internal.web.response.LimitHeaders;
import java.math.BigDecimal;
import java.math.MathContext;
import java.time.Duration;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** What each route does. A key's limit is its bucket's override, so that one store call both finds and charges it. */
final class KeyService {

    private static final String REQUESTS = "requests";
    private static final String WINDOW = "window_ms";
    private static final String TOKENS = "tokens";
    private static final Duration MIN_WINDOW = Duration.ofSeconds(1);
    private static final Duration MAX_WINDOW = Duration.ofDays(1);

    /** Every bucket is full again by then, so that a key which expires never hands out tokens early. */
    private static final Duration IDLE_LIFETIME = MAX_WINDOW;

    private static final String VERSION =
            Objects.requireNonNullElse(RateLimiter.class.getPackage().getImplementationVersion(), "unknown");

    private final Limiter limiter;
    private final long maxRequests;

    KeyService(Limiter limiter, long maxRequests) {
        this.limiter = limiter;
        this.maxRequests = maxRequests;
    }

    Reply health() {
        return Reply.ok()
                .field("status", "healthy")
                .field("timestamp", limiter.now().truncatedTo(ChronoUnit.MILLIS))
                .field("version", VERSION);
    }

    Reply ready() {
        if (!limiter.health().reachable()) {
            return new Reply(503).field("status", "not_ready").field("redis", "disconnected");
        }
        return Reply.ok().field("status", "ready").field("redis", onRedis() ? "connected" : "not_configured");
    }

    Reply configure(ApiKey key, byte[] body) {
        Limit limit = limitIn(BodyFields.parse(body, List.of(REQUESTS, WINDOW)));
        inStore(() -> bucket(key).override(limit));
        return success("Rate limit configured", key)
                .field(REQUESTS, limit.capacity())
                .field(WINDOW, limit.window().toMillis());
    }

    Reply read(ApiKey key) {
        BucketState state = existing(key);
        BigDecimal rate = new BigDecimal(state.limit().tokensPerSecond(), new MathContext(15));
        return Reply.ok()
                .field("key", key.name())
                .field("capacity", state.limit().capacity())
                .field("refill_rate", rate.doubleValue())
                .field("remaining", state.blockedUntil().isPresent() ? 0 : Math.max(0, state.tokens()))
                .field("reset_time", unixSecondAfter(state.timeUntilFull()));
    }

    Reply delete(ApiKey key) {
        if (!inStore(() -> bucket(key).delete()).changed()) {
            throw notFound(key);
        }
        return success("Rate limit deleted", key);
    }

    Reply check(ApiKey key, byte[] body) {
        BodyFields fields = BodyFields.parse(body, List.of(TOKENS, REQUESTS, WINDOW));
        long tokens = fields.has(TOKENS) ? fields.wholeNumber(TOKENS, 1, maxRequests) : 1;
        Decision decision = consume(key, tokens, fields.has(REQUESTS) || fields.has(WINDOW) ? limitIn(fields) : null);
        long resetTime = unixSecondAfter(decision.timeUntilFull());
        Reply reply = decision.allowed()
                ? Reply.ok()
                        .field("allowed", true)
                        .field("remaining", decision.remaining())
                        .field("reset_time", resetTime)
                : rejection(key, tokens, decision);
        return reply.header("X-RateLimit-Limit", decision.limit().capacity())
                .header("X-RateLimit-Remaining", decision.remaining())
                .header("X-RateLimit-Reset", resetTime)
                .header("X-RateLimit-Window", decision.limit().window().toMillis());
    }

    private Decision consume(ApiKey key, long tokens, @Nullable Limit createWith) {
        Supplier<Optional<Decision>> attempt =
                () -> limiter.consumeStored(key.stored(), tokens, createWith, IDLE_LIFETIME);
        return inStore(attempt)
                .or(() -> {
                    // Insurance buckets know no configured keys, so only the store itself can call a key missing.
                    existing(key);
                    return inStore(attempt);
                })
                .orElseThrow(() -> notFound(key));
    }

    private static Reply rejection(ApiKey key, long tokens, Decision decision) {
        Limit limit = decision.limit();
        long wait = Math.max(1, LimitHeaders.seconds(decision.retryAfter()));
        String message = switch (decision.reason()) {
            case NEVER_FITS -> "holds at most " + limit.capacity() + " tokens, so " + tokens + " never fit";
            case BLOCKED -> "is blocked; retry in " + wait + " s";
            default -> "is over its limit; retry in " + wait + " s";
        };
        return ApiError.RATE_LIMIT_EXCEEDED
                .reply("The key '" + key.name() + "' " + message)
                .field("retry_after_seconds", wait)
                .field("limit", limit.capacity())
                .field(WINDOW, limit.window().toMillis())
                .header("Retry-After", wait);
    }

    private Limit limitIn(BodyFields fields) {
        return Limit.tokenBucket(
                fields.wholeNumber(REQUESTS, 1, maxRequests),
                Duration.ofMillis(fields.wholeNumber(WINDOW, MIN_WINDOW.toMillis(), MAX_WINDOW.toMillis())));
    }

    private BucketState existing(ApiKey key) {
        BucketState state = inStore(() -> bucket(key).state());
        if (!state.overridden()) {
            throw notFound(key);
        }
        return state;
    }

    /** Never falls back on insurance: a key that only this instance had heard of would not be configured. */
    private Bucket bucket(ApiKey key) {
        return limiter.bucket(key.stored(), Limit.hardBlock()).onFailure(FailurePolicy.CLOSED);
    }

    private <T> T inStore(Supplier<T> operation) {
        try {
            return operation.get();
        } catch (StoreException e) {
            throw new ApiException(
                    onRedis() ? ApiError.REDIS_ERROR : ApiError.INTERNAL_ERROR, String.valueOf(e.getMessage()));
        }
    }

    private boolean onRedis() {
        return limiter.source() == Source.REDIS;
    }

    private long unixSecondAfter(Duration wait) {
        return LimitHeaders.epochSecond(limiter.now().plus(wait));
    }

    private static Reply success(String message, ApiKey key) {
        return Reply.ok().field("status", "success").field("message", message).field("key", key.name());
    }

    private static ApiException notFound(ApiKey key) {
        return new ApiException(
                ApiError.NOT_FOUND,
                "The key '" + key.name() + "' has no limit; a POST with requests and window_ms gives it one");
    }
}
