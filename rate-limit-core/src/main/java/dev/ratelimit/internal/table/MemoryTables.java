package dev.ratelimit.internal.table;

import java.util.Comparator;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/** The tables of a store in this JVM; table.lua is the same inside Redis. */
public final class MemoryTables implements Tables {

    private static final class Content {
        final TreeMap<String, Row> byId = new TreeMap<>();
        final TreeSet<Row> byEnd =
                new TreeSet<>(Comparator.comparingLong(Row::until).thenComparing(Row::id));
        long writes;
        long droppedUntil;

        void remove(Row row) {
            byId.remove(row.id());
            byEnd.remove(row);
        }
    }

    private final Map<Table, Content> tables = new EnumMap<>(Table.class);
    private final LongSupplier clock;

    public MemoryTables(LongSupplier clock) {
        this.clock = clock;
    }

    @Override
    public synchronized Page read(Table table, @Nullable String after, int rows) {
        long now = clock.getAsLong();
        Content content = current(table, now);
        List<Row> found = (after == null ? content.byId : content.byId.tailMap(after, false))
                .values().stream().limit(rows).toList();
        return new Page(
                new Version(1, content.writes),
                now,
                content.droppedUntil,
                found,
                rows > 0 && found.size() == rows ? found.get(rows - 1).id() : null);
    }

    @Override
    public synchronized int write(Table table, Write write) {
        long now = clock.getAsLong();
        Content content = current(table, now);
        content.droppedUntil = Math.max(content.droppedUntil, write.droppedUntil());
        int changed = 0;
        for (Row row : write.rows()) {
            Row old = content.byId.get(row.id());
            if (row.value() == null
                    ? remove(content, old, row.until())
                    : row.until() > now && (old == null || !write.onlyNew()) && set(table, content, old, row)) {
                content.writes++;
                changed++;
            }
        }
        return changed;
    }

    private static boolean remove(Content content, @Nullable Row old, long until) {
        if (old == null || (until != 0 && until != old.until())) {
            return false;
        }
        content.remove(old);
        return true;
    }

    private static boolean set(Table table, Content content, @Nullable Row old, Row row) {
        if (old != null) {
            content.remove(old);
        } else if (content.byId.size() >= table.capacity()) {
            if (!table.dropsRows()) {
                throw table.full();
            }
            content.droppedUntil =
                    Math.max(content.droppedUntil, content.byEnd.first().until());
            content.remove(content.byEnd.first());
        }
        content.byId.put(row.id(), row);
        content.byEnd.add(row);
        return !row.equals(old);
    }

    private Content current(Table table, long now) {
        Content content = tables.computeIfAbsent(table, first -> new Content());
        while (!content.byEnd.isEmpty() && content.byEnd.first().until() <= now) {
            content.remove(content.byEnd.first());
        }
        return content;
    }
}
