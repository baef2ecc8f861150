package dev.ratelimit.spring.internal.metrics;

import dev.ratelimit.internal.charge.RuleResult;
import dev.ratelimit.spring.internal.Verdict;
import dev.ratelimit.spring.internal.web.response.Verdicts;
import dev.ratelimit.spring.internal.web.route.Routes;
import io.micrometer.common.KeyValue;
import jakarta.servlet.http.HttpServletRequest;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.http.server.observation.ServerRequestObservationContext;
import org.springframework.web.filter.ServerHttpObservationFilter;

/** Adds to the observation that Spring keeps of each request, from which its span and {@code http.server.requests} are made. */
public final class RequestSpans implements Verdicts.Listener {

    private final Supplier<Routes> routes;

    public RequestSpans(Supplier<Routes> routes) {
        this.routes = routes;
    }

    /** The values are of high cardinality, which puts them in the span and leaves the meter's tags as they are. */
    @Override
    public void onVerdict(HttpServletRequest request, Verdict verdict) {
        ServerRequestObservationContext observed =
                ServerHttpObservationFilter.findObservationContext(request).orElse(null);
        if (observed == null) {
            return;
        }
        add(observed, "ratelimit.rule", verdict.rule());
        add(observed, "ratelimit.reason", verdict.reason());
        add(
                observed,
                "ratelimit.outcome",
                switch (verdict.outcome()) {
                    case ALLOWED, EXEMPT -> "allowed";
                    case REJECTED -> "rejected";
                    case SHADOW_REJECTED -> "shadow-rejected";
                });
        // Spring MVC names the route, and a request that a filter turns away never gets there.
        if (verdict.outcome() == RuleResult.REJECTED && observed.getPathPattern() == null) {
            observed.setPathPattern(routes.get().find(request).pattern());
        }
    }

    private static void add(ServerRequestObservationContext observed, String key, @Nullable String value) {
        if (value != null) {
            observed.addHighCardinalityKeyValue(KeyValue.of(key, value));
        }
    }
}
