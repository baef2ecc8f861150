package dev.ratelimit.internal.table;

import java.util.List;
import org.jspecify.annotations.Nullable;

/** A store's tables. Each call blocks, and throws {@link StoreException} if the store does not confirm it. */
public interface Tables {

    /** So many rows in one write keep Redis for about a millisecond. */
    int ROWS_A_WRITE = 100;

    /** As many in one read. */
    int ROWS_A_READ = 250;

    /**
     * Changes with every write that changes a table.
     *
     * @param born when the table was made, so that one which was lost and made again is another; 0 if there is none
     */
    record Version(long born, long writes) {}

    /**
     * Some rows that have not ended.
     *
     * @param droppedUntil the latest end of any row for which there was no room
     * @param next the id after which the next page begins; null on the last
     */
    record Page(
            Version version,
            long now,
            long droppedUntil,
            List<Row> rows,
            @Nullable String next) {}

    /**
     * Rows to set or remove, in order.
     *
     * @param onlyNew whether a row that is already there stays as it is
     * @param droppedUntil the latest end of any row that the writer itself had to drop
     */
    record Write(List<Row> rows, boolean onlyNew, long droppedUntil) {}

    /** Looks at so many rows after an id. With none, it only tells the version and the time. */
    Page read(Table table, @Nullable String after, int rows);

    /** Writes at most {@link #ROWS_A_WRITE} rows in one step, and returns how many changed anything. */
    int write(Table table, Write write);

    /** Writes any number of rows, in as many steps as that takes. */
    default int writeAll(Table table, Write all) {
        int changed = 0;
        for (int from = 0; from < all.rows().size(); from += ROWS_A_WRITE) {
            List<Row> some = all.rows().subList(from, Math.min(all.rows().size(), from + ROWS_A_WRITE));
            changed += write(table, new Write(some, all.onlyNew(), all.droppedUntil()));
        }
        return changed;
    }
}
