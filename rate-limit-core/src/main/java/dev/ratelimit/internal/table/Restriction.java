package dev.ratelimit.internal.table;

import dev.ratelimit.Limit;
import java.util.Objects;

/**
 * A ban, block or override of one bucket.
 *
 * @param limitKind that of the bucket's limit, which it takes to read an override
 */
public record Restriction(String key, Kind kind, Limit.Kind limitKind, long until) {

    /** In the order in which they are listed: what people did comes before what strangers caused. */
    public enum Kind {
        BLOCK(Table.BLOCKS),
        OVERRIDE(Table.OVERRIDES),
        BAN(Table.BANS);

        private final Table table;

        Kind(Table table) {
            this.table = table;
        }

        public Table table() {
            return table;
        }
    }

    public static Restriction of(Kind kind, Row row) {
        return new Restriction(row.id(), kind, Limit.Kind.valueOf(Objects.requireNonNull(row.value())), row.until());
    }

    public Row row() {
        return new Row(key, limitKind.name(), until);
    }
}
