package dev.ratelimit.internal.match;

import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.shedding.Priority;
import org.jspecify.annotations.Nullable;

/**
 * How much a request matters under overload.
 *
 * @param rule the rule or annotation that gave the priority; null if none has one
 */
public record Ranking(Priority priority, @Nullable CompiledRule rule) {
    public static final Ranking UNWRITTEN = new Ranking(Priority.NORMAL, null);

    /** A written priority replaces the default, even if it is lower. */
    Ranking with(CompiledRule other) {
        Priority written = other.shadow() ? null : other.priority();
        return written != null && (rule == null || written.compareTo(priority) > 0)
                ? new Ranking(written, other)
                : this;
    }
}
