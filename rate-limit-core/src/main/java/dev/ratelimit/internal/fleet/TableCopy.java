package dev.ratelimit.internal.fleet;

import dev.ratelimit.internal.table.Row;
import dev.ratelimit.internal.table.Table;
import dev.ratelimit.internal.table.Tables;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

/** This instance's copy of a table, which is read again only when the table has changed. Not thread-safe. */
final class TableCopy {

    private final Tables tables;
    private final Table table;
    private Tables.Version version = new Tables.Version(0, 0);
    private Map<String, Row> rows = Map.of();

    TableCopy(Tables tables, Table table) {
        this.tables = tables;
        this.table = table;
    }

    /** Asks for the table's version and the store's time. */
    Tables.Page head() {
        return tables.read(table, null, 0);
    }

    /** A table lives as long as any row that it ever had, so one that is missing or newer than these rows has been lost. */
    List<Row> rowsLostBy(Tables.Page head) {
        return head.version().born() == version.born()
                ? List.of()
                : rows.values().stream().filter(row -> row.until() > head.now()).toList();
    }

    /** Returns whether it has changed. A write between two pages leaves the version behind, so the next call reads again. */
    boolean catchUpWith(Tables.Page head) {
        if (head.version().equals(version)) {
            return false;
        }
        rows = readAll(tables, table, Tables.ROWS_A_READ).stream()
                .collect(Collectors.toUnmodifiableMap(Row::id, row -> row));
        version = head.version();
        return true;
    }

    static List<Row> readAll(Tables tables, Table table, int rowsAPage) {
        List<Row> all = new ArrayList<>();
        String after = null;
        do {
            Tables.Page page = tables.read(table, after, rowsAPage);
            all.addAll(page.rows());
            after = page.next();
        } while (after != null);
        return all;
    }

    Map<String, Row> rows() {
        return rows;
    }
}
