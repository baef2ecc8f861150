package dev.ratelimit.rules;

import dev.ratelimit.internal.text.Text;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** A mistake in a rule, or in the text that holds it. Immutable. */
public final class RuleProblem {

    private final String origin;
    private final @Nullable String rule;
    private final @Nullable String field;
    private final String message;

    /** Describes a mistake; one that is in no single rule or field leaves those out. */
    public RuleProblem(String origin, @Nullable String rule, @Nullable String field, String message) {
        this.origin = origin;
        this.rule = rule;
        this.field = field;
        this.message = message;
    }

    /** Returns where it is, such as {@code rules.yml:12}. */
    public String origin() {
        return origin;
    }

    /** Returns the name of the rule or policy. */
    public Optional<String> rule() {
        return Optional.ofNullable(rule);
    }

    /** Returns the field. */
    public Optional<String> field() {
        return Optional.ofNullable(field);
    }

    /** Returns the cause and the fix, for people; its wording may change. */
    public String message() {
        return message;
    }

    /** Returns all of it on one line. */
    @Override
    public String toString() {
        return origin
                + (rule == null ? "" : ", rule '" + Text.printable(rule) + "'")
                + (field == null ? "" : ", field '" + Text.printable(field) + "'")
                + ": " + message;
    }
}
