package dev.ratelimit.spring.internal.web.usage;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.charge.BudgetDecision;
import dev.ratelimit.internal.json.Json;
import dev.ratelimit.internal.limiter.ReadState;
import dev.ratelimit.internal.text.LetterCase;
import dev.ratelimit.spring.internal.config.RulesInForce;
import dev.ratelimit.spring.internal.web.response.LimitHeaders;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.time.Instant;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.http.HttpHeaders;

/** Answers a {@code GET} of the usage path. It writes the JSON itself, since the mapper's settings are the application's. */
public final class UsageHandler {

    private final CallersLimits limits;
    private final Supplier<RulesInForce> rules;

    UsageHandler(CallersLimits limits, Supplier<RulesInForce> rules) {
        this.limits = limits;
        this.rules = rules;
    }

    public void show(HttpServletRequest request, HttpServletResponse response) throws IOException {
        List<BudgetDecision> found = limits.of(request, rules.get());
        response.setHeader(HttpHeaders.CACHE_CONTROL, "no-store");
        if (found.stream().allMatch(BudgetDecision::answered)) {
            Instant now = limits.now();
            write(
                    response,
                    "application/json",
                    Map.of(
                            "limits",
                            found.stream().map(one -> describe(one, now)).toList()));
        } else {
            response.setStatus(503);
            response.setHeader(HttpHeaders.RETRY_AFTER, "1");
            write(
                    response,
                    "application/problem+json",
                    new TreeMap<>(Map.of(
                            "title",
                            "Service Unavailable",
                            "status",
                            503,
                            "detail",
                            "Your usage cannot be read just now.",
                            "reason",
                            "store")));
        }
    }

    private static Map<String, Object> describe(BudgetDecision one, Instant now) {
        ReadState state = one.decision().state();
        Limit limit = state.limit();
        Map<String, Object> json = new LinkedHashMap<>();
        json.put(
                "name",
                Objects.requireNonNullElse(one.rule().policy(), one.rule().name()));
        json.put("kind", LetterCase.lower(limit.kind().name()));
        limit.quotaPeriod().ifPresent(period -> json.put("period", period));
        json.put("limit", limit.capacity());
        json.put("used", state.used());
        json.put("remaining", one.decision().remaining());
        if (state.credits() > 0) {
            json.put("credits", state.credits());
        }
        if (state.overage() > 0) {
            json.put("overage", state.overage());
        }
        json.put("resetAt", resetAt(state, now));
        return json;
    }

    /** Nobody knows when a permit in use will return, and a limit of 0 never has more. */
    private static @Nullable Instant resetAt(ReadState state, Instant now) {
        Limit limit = state.limit();
        if (limit.isHardBlock()
                || (limit.kind() == Limit.Kind.CONCURRENCY
                        && state.blockedUntil().isEmpty())) {
            return null;
        }
        Instant full = limit.kind() == Limit.Kind.QUOTA ? state.windowEnd() : now.plus(state.timeUntilFull());
        return Instant.ofEpochSecond(LimitHeaders.epochSecond(
                state.blockedUntil().filter(full::isBefore).orElse(full)));
    }

    private static void write(HttpServletResponse response, String type, Map<String, ?> json) throws IOException {
        byte[] body = Json.write(json).getBytes(StandardCharsets.US_ASCII);
        response.setContentType(type);
        response.setContentLength(body.length);
        response.getOutputStream().write(body);
    }
}
