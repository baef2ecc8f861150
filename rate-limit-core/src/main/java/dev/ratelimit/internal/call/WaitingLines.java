package dev.ratelimit.internal.call;

import dev.ratelimit.internal.limiter.Limiter;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** This instance's lines of waiting calls. A line exists only while somebody is in it. */
public final class WaitingLines {

    final Limiter limiter;

    private final Map<List<Object>, Line> lines = new ConcurrentHashMap<>();

    public WaitingLines(Limiter limiter) {
        this.limiter = limiter;
    }

    /** Calls share a line if they have the same buckets and the same patience, so the first is always the first to give up. */
    Line lineFor(CallTerms terms) {
        List<Object> key = List.of(
                terms.longestWait(),
                terms.matches().stream()
                        .flatMap(match -> match.budgets().stream().map(match::bucketKey))
                        .toList());
        return lines.computeIfAbsent(key, first -> new Line(limiter, emptied -> lines.remove(key, emptied)));
    }

    /** Returns how many lines there are. */
    public int size() {
        return lines.size();
    }
}
