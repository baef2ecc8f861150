package dev.ratelimit.internal.match;

import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.Conditions;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The conditions of a rule that need no user, in the order in which they are tried. Requests, explain and replay all try
 * them here. The pattern is not among them, since it may have to wait for authentication.
 */
enum Condition {
    PATH(false) {
        @Override
        boolean holds(Conditions written, NormalizedRequest request) {
            return written.paths().isEmpty() || written.firstMatching(request.path()) != null;
        }

        @Override
        String whyNot(Conditions written) {
            return "the path does not match " + Conditions.join(written.paths());
        }
    },
    METHOD(true) {
        @Override
        boolean holds(Conditions written, NormalizedRequest request) {
            return written.allowsMethod(request.method());
        }

        @Override
        String whyNot(Conditions written) {
            return "the method is not "
                    + String.join(" or ", written.methods().stream().sorted().toList());
        }
    },
    ADDRESS(true) {
        @Override
        boolean holds(Conditions written, NormalizedRequest request) {
            return written.ips().isEmpty()
                    || written.allowsAddress(request.view().address());
        }

        @Override
        String whyNot(Conditions written) {
            return "the address is not in " + Conditions.join(written.ips());
        }
    };

    private static final Condition[] ALL = values();
    private static final Condition[] NOT_INDEXED =
            Stream.of(ALL).filter(condition -> !condition.indexed).toArray(Condition[]::new);

    /** Whether {@link ConditionIndex} offers only rules for which it holds, so that it need not be tried again. */
    private final boolean indexed;

    Condition(boolean indexed) {
        this.indexed = indexed;
    }

    abstract boolean holds(Conditions written, NormalizedRequest request);

    /** Tells an operator why it did not hold. */
    abstract String whyNot(Conditions written);

    static @Nullable Condition firstFailing(CompiledRule rule, NormalizedRequest request) {
        return firstFailing(ALL, rule, request);
    }

    /** Tries a rule that the index has offered. */
    static boolean holdForCandidate(CompiledRule rule, NormalizedRequest request) {
        return firstFailing(NOT_INDEXED, rule, request) == null;
    }

    private static @Nullable Condition firstFailing(Condition[] tried, CompiledRule rule, NormalizedRequest request) {
        for (Condition condition : tried) {
            if (!condition.holds(rule.conditions(), request)) {
                return condition;
            }
        }
        return null;
    }
}
