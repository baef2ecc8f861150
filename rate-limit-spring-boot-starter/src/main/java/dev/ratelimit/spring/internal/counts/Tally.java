package dev.ratelimit.spring.internal.counts;

import dev.ratelimit.internal.rule.CompiledRule;
import java.time.Instant;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What one instance has counted, or several together. It travels between instances as JSON, so a release may add counts, and
 * takes those that another lacks for 0.
 *
 * @param totals by name, such as {@code allowed}
 * @param byRule the same for each rule that has counted anything
 */
public record Tally(
        Instant since,
        Map<String, Long> totals,
        Map<String, Map<String, Long>> byRule,
        List<TopKey> mostRejected,
        List<TopKey> mostShadowRejected) {

    /** More than are shown, since a key that is near the top on every instance may be at the top of their sum. */
    static final int TOP_KEYS = 50;

    /** A key and how often it was rejected. */
    public record TopKey(String rule, String key, long count) {}

    public long total(String name) {
        return totals.getOrDefault(name, 0L);
    }

    public long of(CompiledRule rule, String name) {
        return byRule.getOrDefault(rule.name(), Map.of()).getOrDefault(name, 0L);
    }

    public Tally plus(Tally other) {
        Map<String, Map<String, Long>> rules = new HashMap<>(byRule);
        other.byRule.forEach((rule, counts) -> rules.merge(rule, counts, Tally::sum));
        return new Tally(
                since.isBefore(other.since) ? since : other.since,
                sum(totals, other.totals),
                rules,
                top(Stream.concat(mostRejected.stream(), other.mostRejected.stream()), Integer.MAX_VALUE),
                top(Stream.concat(mostShadowRejected.stream(), other.mostShadowRejected.stream()), Integer.MAX_VALUE));
    }

    private static Map<String, Long> sum(Map<String, Long> one, Map<String, Long> other) {
        Map<String, Long> sum = new HashMap<>(one);
        other.forEach((name, count) -> sum.merge(name, count, Long::sum));
        return sum;
    }

    /** Adds up the counts of each key, and returns the highest. */
    static List<TopKey> top(Stream<TopKey> counts, int size) {
        return counts
                .collect(Collectors.toMap(
                        TopKey::key, count -> count, (a, b) -> new TopKey(a.rule(), a.key(), a.count() + b.count())))
                .values()
                .stream()
                .sorted(Comparator.comparingLong(TopKey::count).reversed().thenComparing(TopKey::key))
                .limit(size)
                .toList();
    }

    public Map<String, Object> toJson() {
        return Map.of(
                "since",
                since,
                "totals",
                totals,
                "rules",
                byRule,
                "mostRejected",
                toJson(mostRejected),
                "mostShadowRejected",
                toJson(mostShadowRejected));
    }

    private static List<List<Object>> toJson(List<TopKey> keys) {
        return keys.stream()
                .map(one -> List.<Object>of(one.rule(), one.key(), one.count()))
                .toList();
    }

    public static Tally fromJson(Map<?, ?> json) {
        Map<String, Map<String, Long>> rules = new HashMap<>();
        ((Map<?, ?>) Objects.requireNonNull(json.get("rules")))
                .forEach((rule, counts) -> rules.put(rule.toString(), counts(counts)));
        return new Tally(
                Instant.parse(String.valueOf(json.get("since"))),
                counts(json.get("totals")),
                rules,
                keys(json.get("mostRejected")),
                keys(json.get("mostShadowRejected")));
    }

    private static Map<String, Long> counts(@Nullable Object json) {
        Map<String, Long> counts = new HashMap<>();
        ((Map<?, ?>) Objects.requireNonNull(json))
                .forEach((name, count) -> counts.put(name.toString(), ((Number) count).longValue()));
        return counts;
    }

    private static List<TopKey> keys(@Nullable Object json) {
        return ((List<?>) Objects.requireNonNull(json))
                .stream()
                        .map(one -> (List<?>) one)
                        .map(one -> new TopKey(
                                one.get(0).toString(), one.get(1).toString(), ((Number) one.get(2)).longValue()))
                        .toList();
    }
}
