package dev.ratelimit.internal.rule;

import dev.ratelimit.internal.template.Stage;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * What the application adds to the rule language.
 *
 * @param placeholders its own placeholders, by name, with when they are known
 * @param signatures when its own signatures are known, if it computes them
 * @param costBeans the beans that compute a cost, by name, with when it is known
 * @param limitBeans the beans that provide limits, by name, with when they are known
 * @param acceptAnyName whether the application is out of sight, so that any placeholder or bean might exist
 */
public record Extensions(
        Map<String, Stage> placeholders,
        @Nullable Stage signatures,
        Map<String, Stage> costBeans,
        Map<String, Stage> limitBeans,
        Set<String> successBeans,
        boolean ignorePathCase,
        boolean acceptAnyName) {

    /** An application that adds nothing. */
    public static final Extensions NONE = new Extensions(Map.of(), null, Map.of(), Map.of(), Set.of(), false, false);

    /** An application that is not running here. */
    public static final Extensions UNKNOWN = new Extensions(Map.of(), null, Map.of(), Map.of(), Set.of(), false, true);
}
