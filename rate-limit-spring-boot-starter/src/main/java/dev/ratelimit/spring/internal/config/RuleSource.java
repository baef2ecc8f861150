package dev.ratelimit.spring.internal.config;

import dev.ratelimit.internal.config.Entry;
import dev.ratelimit.rules.RuleProblem;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A place whose rules can change while the application runs. Used by one thread at a time. */
interface RuleSource {

    /** What a source held, not yet validated. */
    record Content(List<Entry> entries, List<RuleProblem> problems) {

        static Content failed(String origin, String cause) {
            return new Content(List.of(), List.of(new RuleProblem(origin, null, null, cause)));
        }
    }

    String name();

    /** Returns the pause between calls of {@link #poll}, or zero if it cannot change. */
    Duration interval();

    /** Tells whether a mistake at start-up is fatal. */
    boolean strict();

    /** Tells whether a refresh replaces what is behind it. */
    default boolean isScoped() {
        return false;
    }

    Content read();

    /** Returns the content if it has changed since it was last returned. */
    @Nullable
    Content poll();
}
