package dev.ratelimit.internal.fleet;

import dev.ratelimit.StoreException;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.table.Row;
import dev.ratelimit.internal.table.Table;
import dev.ratelimit.internal.table.Tables;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Objects;
import java.util.UUID;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.LongSupplier;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** What each instance last said about itself. The text is the caller's business. Thread-safe. */
public final class Reports {

    private static final long LIFETIME = Micros.of(Duration.ofMinutes(5));
    private static final long BETWEEN_REPORTS_NANOS = Duration.ofMillis(1500).toNanos();

    /** A report may be tens of kilobytes. */
    private static final int REPORTS_A_READ = 20;

    /** An instance's latest report. */
    public record Report(String text, Instant sentAt) {}

    private final Tables tables;
    private final LongSupplier storeClock;
    private final String id = UUID.randomUUID().toString();

    /** Keeps an older report from overtaking a newer one, or the withdrawal. Guards all below. */
    private final ReentrantLock sending = new ReentrantLock();

    private @Nullable Supplier<String> source;
    private boolean everSent;
    private long sentNanos;

    Reports(Tables tables, LongSupplier storeClock) {
        this.tables = tables;
        this.storeClock = storeClock;
    }

    /** Until this is called, the instance sends none. */
    public void makeWith(Supplier<String> reports) {
        locked(() -> source = reports);
    }

    /** Sends this instance's own, and returns those of all that were heard lately. */
    public List<Report> all() {
        locked(this::send);
        return TableCopy.readAll(tables, Table.INSTANCES, REPORTS_A_READ).stream()
                .map(row -> new Report(Objects.requireNonNull(row.value()), Micros.toInstant(row.until() - LIFETIME)))
                .toList();
    }

    void sendIfDue() {
        locked(() -> {
            if (!everSent || System.nanoTime() - sentNanos >= BETWEEN_REPORTS_NANOS) {
                send();
            }
        });
    }

    /** An instance that has stopped must not look like one that runs with old rules. */
    void withdraw() {
        locked(() -> {
            source = null;
            try {
                if (everSent) {
                    write(Row.removal(id));
                }
            } catch (StoreException unreachable) {
                // The report then ends by itself.
            }
        });
    }

    private void send() {
        if (source != null) {
            write(new Row(id, source.get(), storeClock.getAsLong() + LIFETIME));
            everSent = true;
            sentNanos = System.nanoTime();
        }
    }

    private void write(Row row) {
        tables.write(Table.INSTANCES, new Tables.Write(List.of(row), false, 0));
    }

    private void locked(Runnable work) {
        sending.lock();
        try {
            work.run();
        } finally {
            sending.unlock();
        }
    }
}
