package dev.ratelimit.internal.rule;

import dev.ratelimit.internal.http.IpAddress;
import dev.ratelimit.internal.http.IpRange;
import dev.ratelimit.internal.http.RequestPath;
import dev.ratelimit.internal.pattern.Glob;
import dev.ratelimit.internal.pattern.PathPattern;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.BiPredicate;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** What must hold for a rule to match. A condition that is empty always holds. */
public record Conditions(@Nullable Glob pattern, List<PathPattern> paths, Set<String> methods, List<IpRange> ips) {

    public boolean allowsMethod(String method) {
        return methods.isEmpty() || methods.contains(method) || (method.equals("HEAD") && methods.contains("GET"));
    }

    public boolean allowsAddress(@Nullable IpAddress address) {
        return ips.isEmpty() || (address != null && IpRange.anyContains(ips, address));
    }

    public @Nullable PathPattern firstMatching(RequestPath path) {
        for (PathPattern candidate : paths) {
            if (candidate.matches(path)) {
                return candidate;
            }
        }
        return null;
    }

    /** Tells whether these surely hold whenever the others do. */
    public boolean covers(Conditions other) {
        return (covers(paths, other.paths, PathPattern::covers) || (other.paths.isEmpty() && anyPath()))
                && (methods.isEmpty()
                        || (!other.methods.isEmpty() && other.methods.stream().allMatch(this::allowsMethod)))
                && covers(ips, other.ips, IpRange::covers)
                && (pattern == null || pattern.covers(other.pattern == null ? new Glob("*") : other.pattern));
    }

    /** Tells whether some request might meet both. */
    public boolean overlaps(Conditions other) {
        return (methods.isEmpty()
                        || methods.stream().anyMatch(other::allowsMethod)
                        || other.methods.stream().anyMatch(this::allowsMethod))
                && overlap(paths, other.paths, PathPattern::overlaps)
                && overlap(ips, other.ips, (a, b) -> a.covers(b) || b.covers(a));
    }

    private boolean anyPath() {
        return paths.stream().anyMatch(PathPattern::matchesEverything);
    }

    private static <T> boolean covers(List<T> wide, List<T> narrow, BiPredicate<T, T> covers) {
        for (T item : narrow) {
            boolean covered = wide.isEmpty();
            for (int i = 0; i < wide.size() && !covered; i++) {
                covered = covers.test(wide.get(i), item);
            }
            if (!covered) {
                return false;
            }
        }
        return wide.isEmpty() || !narrow.isEmpty();
    }

    private static <T> boolean overlap(List<T> some, List<T> others, BiPredicate<T, T> overlap) {
        return some.isEmpty()
                || others.isEmpty()
                || some.stream().anyMatch(one -> others.stream().anyMatch(other -> overlap.test(one, other)));
    }

    public static String join(List<?> items) {
        return items.stream().map(Object::toString).collect(Collectors.joining(","));
    }

    /** Describes the conditions in a few words; empty if there are none. */
    @Override
    public String toString() {
        List<String> parts = new ArrayList<>(List.of(String.join(",", new TreeSet<>(methods)), join(paths)));
        parts.add(pattern == null ? "" : pattern.toString());
        parts.add(ips.isEmpty() ? "" : "from " + join(ips));
        parts.removeIf(String::isEmpty);
        return String.join(" ", parts);
    }
}
