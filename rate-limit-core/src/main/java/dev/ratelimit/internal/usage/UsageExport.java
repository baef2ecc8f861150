package dev.ratelimit.internal.usage;

import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.metering.UsageScan;
import dev.ratelimit.internal.metering.WindowUsage;
import dev.ratelimit.internal.text.Keys;
import dev.ratelimit.internal.text.Spelling;
import java.time.Instant;
import java.util.ArrayDeque;
import java.util.Iterator;
import java.util.List;
import java.util.NoSuchElementException;
import java.util.Queue;
import java.util.Spliterator;
import java.util.Spliterators;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import java.util.stream.StreamSupport;
import org.jspecify.annotations.Nullable;

/** The usage of one rule's or policy's quotas in the windows that hold one time, as pages or as a stream. */
public final class UsageExport {

    private static final int ROWS_A_PAGE = 1_000;

    /** On Redis each page opens a connection, so a stream asks for larger ones. */
    private static final int ROWS_A_STEP = 10_000;

    private static final Pattern CURSOR =
            Pattern.compile("(\\d{1,16})\\.(" + Keys.DIGEST_SHAPE + ")\\.([\\w.-]{1,100})");

    /** A page, and the cursor of the next unless it is the last. */
    public record Page(List<WindowUsage> rows, @Nullable String next) {}

    private final Limiter limiter;
    private final QuotaOwner owner;

    public UsageExport(Limiter limiter, QuotaOwner owner) {
        if (!owner.keepsUsage()) {
            throw new IllegalArgumentException(
                    Spelling.quote(owner.name()) + " keeps no usage; give it a quota and 'keep-usage', such as 60d");
        }
        this.limiter = limiter;
        this.owner = owner;
    }

    public QuotaOwner owner() {
        return owner;
    }

    /** Returns a page. The cursor carries the time, so that an export of the present does not move on to another window. */
    public Page page(@Nullable Instant at, @Nullable String cursor) {
        String ofOwner = Keys.digest(owner.budgets().quotaPrefix());
        long time = micros(at == null ? limiter.now() : at);
        String inStore = null;
        if (cursor != null) {
            Matcher parts = CURSOR.matcher(cursor);
            if (!parts.matches()) {
                throw UsageScan.badCursor();
            }
            if (!parts.group(2).equals(ofOwner) || (at != null && time != Long.parseLong(parts.group(1)))) {
                throw new IllegalArgumentException("The cursor belongs to an export of another name or time");
            }
            time = Long.parseLong(parts.group(1));
            inStore = parts.group(3);
        }
        UsageScan.Page page = read(time, inStore, ROWS_A_PAGE);
        return new Page(page.rows(), page.cursor() == null ? null : time + "." + ofOwner + "." + page.cursor());
    }

    /** Returns every row once. The first page is read at once and the others as they are needed, and any may throw. */
    public Stream<WindowUsage> stream(Instant at) {
        return StreamSupport.stream(
                Spliterators.spliteratorUnknownSize(new Rows(micros(at)), Spliterator.NONNULL), false);
    }

    private final class Rows implements Iterator<WindowUsage> {
        private final long time;
        private final SeenKeys seen = new SeenKeys();
        private final Queue<WindowUsage> ready = new ArrayDeque<>();
        private @Nullable String cursor;

        Rows(long time) {
            this.time = time;
            readMore();
        }

        @Override
        public boolean hasNext() {
            while (ready.isEmpty() && cursor != null) {
                readMore();
            }
            return !ready.isEmpty();
        }

        @Override
        public WindowUsage next() {
            if (!hasNext()) {
                throw new NoSuchElementException();
            }
            return ready.remove();
        }

        private void readMore() {
            UsageScan.Page page = read(time, cursor, ROWS_A_STEP);
            page.rows().stream().filter(row -> seen.add(row.key())).forEach(ready::add);
            cursor = page.cursor();
        }
    }

    private UsageScan.Page read(long time, @Nullable String cursor, int rows) {
        return limiter.usage(new UsageScan(owner.keyPart(), owner::owns, time, Micros.of(limiter.now()), cursor, rows));
    }

    private static long micros(Instant at) {
        if (at.isBefore(Instant.EPOCH)
                || !at.isBefore(Micros.toInstant(Micros.LATEST).minusSeconds(1))) {
            throw new IllegalArgumentException("The time must be between the years 1970 and 2155, but is " + at);
        }
        return Micros.of(at);
    }
}
