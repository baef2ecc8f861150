package dev.ratelimit.spring.internal.health;

import dev.ratelimit.FailurePolicy;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.Source;
import dev.ratelimit.StoreHealth;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.spring.internal.compat.BootHealth.Report;
import dev.ratelimit.spring.internal.compat.BootVersionCheck;
import dev.ratelimit.spring.internal.properties.RateLimitProperties;
import java.util.LinkedHashMap;
import java.util.Locale;
import java.util.Map;

/** Checks the store. An outage takes the application down only where it makes requests fail. */
public final class LimiterHealth {

    private final RateLimiter limiter;
    private final FailurePolicy policy;
    private final boolean enforcing;
    private final BootVersionCheck boot;

    public LimiterHealth(RateLimiter limiter, RateLimitProperties properties, BootVersionCheck boot) {
        this.limiter = limiter;
        this.policy = properties.getOnFailure();
        this.enforcing = properties.isEnabled() && !properties.isShadow();
        this.boot = boot;
    }

    public Report check() {
        StoreHealth health = limiter.health();
        Map<String, Object> details = new LinkedHashMap<>();
        details.put("store", health.source().name().toLowerCase(Locale.ROOT));
        details.put("state", state(health));
        if (health.source() != Source.MEMORY) {
            details.put("latencyMs", Math.round(health.latency().toNanos() / 1e3) / 1e3);
            details.put("onFailure", policy.name().toLowerCase(Locale.ROOT));
        }
        health.error().ifPresent(error -> details.put("error", error));
        boot.warning().ifPresent(warning -> details.put("warning", warning));
        return new Report(health.reachable() || policy != FailurePolicy.CLOSED || !enforcing, details);
    }

    private static String state(StoreHealth health) {
        boolean ownFault = health instanceof Limiter.Health ours && ours.ownFault();
        if (!health.reachable() && !ownFault) {
            return "disconnected";
        }
        return health.error().isPresent() ? "failing" : health.source() == Source.MEMORY ? "saving" : "connected";
    }
}
