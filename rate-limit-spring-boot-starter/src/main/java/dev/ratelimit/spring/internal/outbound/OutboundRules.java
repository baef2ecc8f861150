package dev.ratelimit.spring.internal.outbound;

import dev.ratelimit.internal.config.Entry;
import dev.ratelimit.internal.config.RuleCompiler;
import dev.ratelimit.internal.config.SettingsReader;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.match.RuleSet;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.Extensions;
import dev.ratelimit.internal.rule.RuleSettings;
import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.rules.RuleProblem;
import dev.ratelimit.spring.internal.InvalidConfigurationException;
import dev.ratelimit.spring.internal.properties.DeclaredFields;
import dev.ratelimit.spring.internal.properties.OutboundProperties;
import dev.ratelimit.spring.internal.properties.RateLimitProperties;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;
import org.springframework.http.HttpRequest;

/** Compiles the outbound limits. They are the application's own checks, so the multiplier and the rules play no part. */
public final class OutboundRules {

    private static final String PREFIX = "rate-limit.outbound.";

    /** Environment variables cannot keep a name's letter case. */
    private final Map<String, OutboundLimit> byName = new TreeMap<>(String.CASE_INSENSITIVE_ORDER);

    private final RuleSet keys;

    /** Throws {@link InvalidConfigurationException} with every mistake. */
    public OutboundRules(RateLimitProperties properties) {
        List<RuleProblem> problems = new ArrayList<>();
        Map<String, Object> section = new HashMap<>();
        if (!properties.getOutbound().isEmpty()) {
            section.put("zone", properties.getZone());
            Optional.ofNullable(properties.getCredentialNames())
                    .ifPresent(names -> section.put("credential-names", names));
        }
        RuleSettings settings = new SettingsReader(section, Extensions.NONE, problems).settings();
        keys = new RuleSet(settings, List.of());
        properties.getOutbound().forEach((name, written) -> add(name, written, settings, problems));
        InvalidConfigurationException.throwIfAny(problems);
    }

    private void add(String name, OutboundProperties written, RuleSettings settings, List<RuleProblem> problems) {
        String origin = PREFIX + name;
        if (written.getLimitBean() != null) {
            problems.add(new RuleProblem(
                    origin,
                    name,
                    "limit-bean",
                    "such a bean answers for a customer's request, and here is none; write the limit"));
            return;
        }
        CompiledRule rule =
                RuleCompiler.outbound(name, Entry.of(DeclaredFields.of(written), origin), settings, problems);
        Duration maxWait = duration(written.getMaxWait(), Duration.ZERO, name, "max-wait", problems);
        Duration maxPause = duration(written.getMaxPause(), Duration.ofMinutes(1), name, "max-pause", problems);
        if (rule != null) {
            byName.put(name, new OutboundLimit(rule, maxWait, maxPause));
        }
    }

    private static Duration duration(
            @Nullable String text, Duration unset, String name, String field, List<RuleProblem> problems) {
        try {
            return text == null ? unset : RuleCompiler.duration(text.strip());
        } catch (IllegalArgumentException e) {
            problems.add(new RuleProblem(PREFIX + name, name, field, "" + e.getMessage()));
            return unset;
        }
    }

    public List<CompiledRule> all() {
        return byName.values().stream().map(OutboundLimit::rule).toList();
    }

    OutboundLimit named(String name) {
        OutboundLimit limit = byName.get(name);
        if (limit == null) {
            throw new IllegalArgumentException("No limit is named " + Spelling.quote(name)
                    + " under rate-limit.outbound; "
                    + (byName.isEmpty() ? "there are none" : "there are " + String.join(", ", byName.keySet())));
        }
        return limit;
    }

    Match match(OutboundLimit limit, HttpRequest request) {
        return keys.matchCall(new OutgoingRequest(request), List.of(limit.rule()))
                .get(0);
    }
}
