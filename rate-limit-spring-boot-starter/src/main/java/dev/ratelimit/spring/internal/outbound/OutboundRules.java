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
import java.util.Objects;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Stream;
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
        String mistake = mistakeIn(written);
        if (mistake != null) {
            problems.add(new RuleProblem(origin, name, null, mistake));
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

    /** Finds the mistakes for which a rule's advice would be wrong here. */
    private static @Nullable String mistakeIn(OutboundProperties written) {
        String key = Objects.requireNonNullElse(written.getBucketKey(), "all");
        if (written.getLimitBean() != null) {
            return "a limit-bean answers for an incoming request, and here is none; write the limit";
        }
        if (Stream.of(
                        written.getLimit(),
                        written.getBurst(),
                        written.getRefill(),
                        written.getQuota(),
                        written.getConcurrency())
                .allMatch(Objects::isNull)) {
            return "it has no limit; give 'limit', as in 10/1s, or 'burst' with 'refill', or 'quota' or 'concurrency'";
        }
        if (!key.contains("{") && !key.equals("all")) {
            return "the bucket-key " + Spelling.quote(key)
                    + " is a constant; write a value in braces, such as \"{host}\", or"
                    + " leave the key out for one bucket";
        }
        return key.equals("all") && written.getBan() != null
                ? "a ban would stop every request; remove it, or give a bucket-key such as \"{header.X-Tenant}\""
                : null;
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
