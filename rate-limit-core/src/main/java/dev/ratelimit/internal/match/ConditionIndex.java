package dev.ratelimit.internal.match;

import dev.ratelimit.internal.http.IpRange;
import dev.ratelimit.internal.http.RangeIndex;
import dev.ratelimit.internal.rule.CompiledRule;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** The rules at one place in a {@link PathIndex}, by method and then by range. It is exact in both. */
final class ConditionIndex {

    private record ByAddress(
            @Nullable PatternIndex anywhere, @Nullable RangeIndex<PatternIndex> ranges) {

        void collect(Candidates found) {
            if (anywhere != null) {
                found.add(anywhere);
            }
            if (ranges != null) {
                IpRange source = found.source();
                if (source != null) {
                    for (int at = ranges.narrowest(source); at >= 0; at = ranges.wider(at)) {
                        found.add(ranges.at(at));
                    }
                }
            }
        }
    }

    private final ByAddress anyMethod;
    private final Map<String, ByAddress> byMethod;

    ConditionIndex(List<CompiledRule> rules, List<Integer> positions, Function<List<Integer>, PatternIndex> patterns) {
        List<Integer> any = new ArrayList<>();
        Map<String, List<Integer>> named = new HashMap<>();
        for (int position : positions) {
            Set<String> methods = new HashSet<>(rules.get(position).conditions().methods());
            if (methods.isEmpty()) {
                any.add(position);
            } else if (rules.get(position).conditions().allowsMethod("HEAD")) {
                methods.add("HEAD");
            }
            methods.forEach(method -> file(named, method, position));
        }
        anyMethod = byAddress(rules, any, patterns);
        Map<String, ByAddress> indexed = new HashMap<>();
        named.forEach((method, members) -> indexed.put(method, byAddress(rules, members, patterns)));
        byMethod = Map.copyOf(indexed);
    }

    private static ByAddress byAddress(
            List<CompiledRule> rules, List<Integer> positions, Function<List<Integer>, PatternIndex> patterns) {
        List<Integer> any = new ArrayList<>();
        Map<IpRange, List<Integer>> named = new HashMap<>();
        for (int position : positions) {
            List<IpRange> ips = rules.get(position).conditions().ips();
            if (ips.isEmpty()) {
                any.add(position);
            }
            ips.forEach(range -> file(named, range, position));
        }
        Map<IpRange, PatternIndex> indexed = new HashMap<>();
        named.forEach((range, members) -> indexed.put(range, patterns.apply(members)));
        return new ByAddress(
                any.isEmpty() ? null : patterns.apply(any), indexed.isEmpty() ? null : new RangeIndex<>(indexed));
    }

    private static <K> void file(Map<K, List<Integer>> positions, K key, int position) {
        positions.computeIfAbsent(key, first -> new ArrayList<>()).add(position);
    }

    void collect(Candidates found) {
        anyMethod.collect(found);
        ByAddress ofMethod = byMethod.isEmpty() ? null : byMethod.get(found.method());
        if (ofMethod != null) {
            ofMethod.collect(found);
        }
    }
}
