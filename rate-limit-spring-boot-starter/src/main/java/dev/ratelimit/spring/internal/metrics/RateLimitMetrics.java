package dev.ratelimit.spring.internal.metrics;

import dev.ratelimit.Decision;
import dev.ratelimit.internal.charge.RuleResult;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.shedding.LoadShedder;
import dev.ratelimit.internal.shedding.Priority;
import dev.ratelimit.spring.Rejection;
import dev.ratelimit.spring.internal.Verdict;
import dev.ratelimit.spring.internal.config.BeanFailures;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import dev.ratelimit.spring.internal.web.observe.RequestObserver;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.FunctionCounter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.Timer;
import java.util.EnumMap;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.ToDoubleFunction;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The meters. Their tags come from the configuration alone, so traffic cannot add to them. */
public final class RateLimitMetrics implements RequestObserver {

    private record RuleCounters(
            Counter allowed,
            Counter rejected,
            Counter shadowRejected,
            @Nullable Counter banned,
            @Nullable Counter providerError,
            @Nullable Counter overage) {

        Stream<Counter> all() {
            return Stream.of(allowed, rejected, shadowRejected, banned, providerError, overage)
                    .filter(Objects::nonNull);
        }
    }

    private final MeterRegistry registry;
    private final String prefix;
    private final Tags tags;
    private final boolean allInShadow;
    private final Counter noMatch;
    private final Counter redisError;
    private final Timer storeLatency;
    private final Map<String, Counter> refusals = new HashMap<>();
    private volatile Map<String, RuleCounters> byRule = Map.of();
    private volatile Map<Priority, Counter> shed = Map.of();

    public RateLimitMetrics(
            MeterRegistry registry,
            String prefix,
            Map<String, String> commonTags,
            Limiter limiter,
            boolean allInShadow) {
        this.allInShadow = allInShadow;
        this.registry = registry;
        this.prefix = prefix.isEmpty() || prefix.endsWith(".") ? prefix : prefix + ".";
        this.tags = commonTags.entrySet().stream()
                .map(tag -> Tags.of(tag.getKey(), tag.getValue()))
                .reduce(Tags.empty(), Tags::and);
        noMatch = counter("no_match", "Requests that no rule or annotation matched");
        redisError = counter("redis_error", "Requests that Redis could not decide");
        Tags storeTags = tags.and("store", limiter.source().name().toLowerCase(Locale.ROOT));
        storeLatency = Timer.builder(this.prefix + "store.latency")
                .description("Time that requests waited for the store")
                .tags(storeTags)
                .register(registry);
        Stream.concat(
                        Stream.of(Rejection.Reason.values()).map(Verdict::nameOf),
                        Stream.of(Verdict.DENIED, Verdict.BODY))
                .forEach(reason ->
                        refusals.put(reason, counter("refused", "Requests that were turned away", "reason", reason)));
        counting(
                "evicted",
                "Times that the store forgot a bucket for want of room",
                limiter,
                one -> (double) one.store().evictions(),
                storeTags);
        Gauge.builder(this.prefix + "store.down", () -> limiter.storeUp() ? 0 : 1)
                .description("1 while the store, or a shard of it, is not answering, or decisions keep failing")
                .tags(storeTags)
                .register(registry);
    }

    /** Adds the meters of what can go wrong with the application's own rules and beans. */
    public void watch(RuleRegistry rules, BeanFailures beans) {
        counting(
                "bean_error",
                "Failures of the application's beans that limiting went on without",
                beans,
                one -> (double) one.count(),
                tags);
        counting(
                "reload_error",
                "Reloads and refreshes of rules that failed",
                rules,
                one -> (double) one.failedReloads(),
                tags);
        Gauge.builder(prefix + "load_errors", () -> rules.current().errors().size())
                .description("Mistakes that keep the latest rules, or some of them, from being in force")
                .tags(tags)
                .register(registry);
        rules.watch(inForce -> track(inForce.all()));
    }

    /** Adds the meters of load shedding. The limit is not a number during the first seconds of traffic. */
    public void watch(LoadShedder shedder) {
        Map<Priority, Counter> counters = new EnumMap<>(Priority.class);
        for (Priority priority : EnumSet.range(Priority.LOW, Priority.HIGH)) {
            for (boolean shadow : List.of(false, true)) {
                Counter counter = counter(
                        "shed",
                        "Requests for which the instance had no room",
                        "priority",
                        priority.label(),
                        "shadow",
                        Boolean.toString(shadow));
                if (shadow == shedder.isShadow()) {
                    counters.put(priority, counter);
                }
            }
        }
        shed = counters;
        Gauge.builder(
                        prefix + "shedding.limit",
                        () -> shedder.limit().stream()
                                .asDoubleStream()
                                .findAny()
                                .orElse(Double.NaN))
                .description("Requests that may be in progress before the least important are shed")
                .tags(tags)
                .register(registry);
        Gauge.builder(prefix + "shedding.in_progress", shedder::inProgress)
                .description("Requests that count toward that limit")
                .tags(tags)
                .register(registry);
    }

    private <T> void counting(String name, String description, T source, ToDoubleFunction<T> count, Tags ownTags) {
        FunctionCounter.builder(prefix + name, source, count)
                .description(description)
                .tags(ownTags)
                .register(registry);
    }

    /** Starts each new rule's counters at zero, so that a first rejection shows as a rise, and drops old rules'. */
    public void track(List<CompiledRule> rules) {
        Map<String, RuleCounters> next = new HashMap<>();
        for (CompiledRule rule : rules) {
            String name = rule.name();
            next.put(
                    name,
                    new RuleCounters(
                            counter("allowed", "Requests that a rule let through", "rule", name),
                            counter("rejected", "Requests over a rule's limit", "rule", name, "shadow", "false"),
                            counter("rejected", "Requests over a rule's limit", "rule", name, "shadow", "true"),
                            bans(rule),
                            rule.limitBean() == null
                                    ? null
                                    : counter("provider_error", "Requests whose limit bean failed", "rule", name),
                            overage(rule)));
        }
        Set<Counter> kept = next.values().stream().flatMap(RuleCounters::all).collect(Collectors.toSet());
        byRule.values().stream()
                .flatMap(RuleCounters::all)
                .filter(old -> !kept.contains(old))
                .forEach(registry::remove);
        byRule = next;
    }

    private @Nullable Counter bans(CompiledRule rule) {
        String shadow = Boolean.toString(allInShadow || rule.shadow());
        return rule.ban() != null
                ? counter("banned", "Bans that a rule began", "rule", rule.name(), "shadow", shadow)
                : null;
    }

    /** A limit bean may give an overage that is not written. */
    private @Nullable Counter overage(CompiledRule rule) {
        return rule.limitBean() != null
                        || rule.budgets().stream()
                                .anyMatch(budget -> budget.limit().overage().isPresent())
                ? counter("overage", "Tokens that were admitted beyond a quota and its credits", "rule", rule.name())
                : null;
    }

    private Counter counter(String name, String description, String... ownTags) {
        return Counter.builder(prefix + name)
                .description(description)
                .tags(tags.and(ownTags))
                .register(registry);
    }

    @Override
    public void onOutcome(Match match, RuleResult outcome, @Nullable Decision decision) {
        RuleCounters counters = byRule.get(match.rule().name());
        if (counters != null) {
            switch (outcome) {
                case ALLOWED, EXEMPT -> counters.allowed().increment();
                case REJECTED -> counters.rejected().increment();
                case SHADOW_REJECTED -> counters.shadowRejected().increment();
            }
        }
    }

    @Override
    public void onBan(Match match, Decision decision) {
        RuleCounters counters = byRule.get(match.rule().name());
        if (counters != null && counters.banned() != null) {
            counters.banned().increment();
        }
    }

    @Override
    public void onOverage(Match match, long tokens) {
        RuleCounters counters = byRule.get(match.rule().name());
        if (counters != null && counters.overage() != null) {
            counters.overage().increment((double) tokens);
        }
    }

    @Override
    public void onProviderError(CompiledRule rule) {
        RuleCounters counters = byRule.get(rule.name());
        if (counters != null && counters.providerError() != null) {
            counters.providerError().increment();
        }
    }

    @Override
    public void onStoreCall(long nanos) {
        storeLatency.record(nanos, TimeUnit.NANOSECONDS);
    }

    @Override
    public void onStoreFailure() {
        redisError.increment();
    }

    @Override
    public void onVerdict(Verdict verdict) {
        Counter counter = refusals.get(verdict.reason());
        if (counter != null) {
            counter.increment();
        }
    }

    @Override
    public void onShed(Priority priority, boolean shadow) {
        Counter counter = shed.get(priority);
        if (counter != null) {
            counter.increment();
        }
    }

    @Override
    public void onNoMatch() {
        noMatch.increment();
    }
}
