package dev.ratelimit.internal.fleet;

import dev.ratelimit.internal.table.Row;
import dev.ratelimit.internal.text.LetterCase;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * One thing that an operator has ordered for a time.
 *
 * @param subject the name of a rule or policy, or a range
 * @param factor of a multiplier; else 1
 * @param until on the store's clock
 */
public record Directive(Kind kind, String subject, double factor, long until) {

    /** Their names, in lower case, start the ids of stored rows. */
    public enum Kind {
        OBSERVE,
        SCALE_RULE,
        SCALE_POLICY,
        DENY;

        /** Returns the id of the row for a subject. A policy's name is the same in any letter case. */
        public String id(String subject) {
            return LetterCase.lower(name()) + ":" + (this == SCALE_POLICY ? LetterCase.lower(subject) : subject);
        }
    }

    /** Returns null for a row that a later release has written, and that this one cannot read. */
    static @Nullable Directive of(Row row) {
        for (Kind kind : Kind.values()) {
            String start = kind.id("");
            if (row.id().startsWith(start)) {
                return new Directive(
                        kind,
                        row.id().substring(start.length()),
                        Double.parseDouble(Objects.requireNonNull(row.value())),
                        row.until());
            }
        }
        return null;
    }

    public String id() {
        return kind.id(subject);
    }

    Row row() {
        return new Row(id(), Double.toString(factor), until);
    }
}
