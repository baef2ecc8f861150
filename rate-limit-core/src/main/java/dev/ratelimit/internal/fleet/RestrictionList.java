package dev.ratelimit.internal.fleet;

import dev.ratelimit.FailurePolicy;
import dev.ratelimit.Limit;
import dev.ratelimit.internal.metering.UsageScan;
import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.store.Controls;
import dev.ratelimit.internal.store.Operation;
import dev.ratelimit.internal.store.OperationResult;
import dev.ratelimit.internal.store.Replies;
import dev.ratelimit.internal.store.Store;
import dev.ratelimit.internal.table.Restriction;
import dev.ratelimit.internal.table.Restriction.Kind;
import dev.ratelimit.internal.table.Row;
import dev.ratelimit.internal.table.Tables;
import dev.ratelimit.internal.text.Keys;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.concurrent.CompletionException;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Reads one page of restrictions. The tables only say where to look, and a row counts if its bucket still agrees with it. */
public final class RestrictionList {

    private static final int ROWS = 100;
    private static final long LONGEST_PAGE_NANOS = Duration.ofMillis(400).toNanos();
    private static final Kind[] KINDS = Kind.values();
    private static final Pattern CURSOR = Pattern.compile("([0-2])\\.([\\w-]{0,400})");

    /**
     * A page may be empty although more follow.
     *
     * @param incomplete whether some that are in force are on none of the pages
     */
    public record Page(
            List<Restriction> restrictions,
            boolean incomplete,
            @Nullable String next) {}

    private final Store store;
    private int kind;
    private @Nullable String after;

    RestrictionList(Store store, @Nullable String cursor) {
        Matcher parts = CURSOR.matcher(cursor == null ? "0." : cursor);
        if (!parts.matches() || parts.group(2).length() % 4 == 1) {
            throw UsageScan.badCursor();
        }
        byte[] id = Base64.getUrlDecoder().decode(parts.group(2));
        this.store = store;
        this.kind = Integer.parseInt(parts.group(1));
        this.after = id.length == 0 ? null : Keys.text(id, 0, id.length);
    }

    Page read(boolean allSent) {
        long start = System.nanoTime();
        boolean dropped = Stream.of(KINDS)
                .map(one -> store.tables().read(one.table(), null, 0))
                .anyMatch(head -> head.droppedUntil() > head.now());
        List<Restriction> found = new ArrayList<>();
        do {
            Tables.Page page = store.tables().read(KINDS[kind].table(), after, ROWS - found.size());
            found.addAll(stillInForce(page.rows().stream()
                    .map(row -> Restriction.of(KINDS[kind], row))
                    .toList()));
            after = page.next();
            kind += after == null ? 1 : 0;
        } while (kind < KINDS.length && found.size() < ROWS && System.nanoTime() - start < LONGEST_PAGE_NANOS);
        String id = Base64.getUrlEncoder().withoutPadding().encodeToString(Keys.bytes(after == null ? "" : after));
        return new Page(found, dropped || !allSent, kind < KINDS.length ? kind + "." + id : null);
    }

    /** Also removes the rows of those that have been lifted or replaced. */
    private List<Restriction> stillInForce(List<Restriction> listed) {
        List<OperationResult> buckets;
        try {
            buckets = Replies.await(Replies.all(listed.stream()
                    .map(one -> store.applyAsync(claimOn(one), Operation.Simple.READ))
                    .toList()));
        } catch (CompletionException e) {
            throw Replies.storeFailureIn(e);
        }
        List<Restriction> inForce = new ArrayList<>();
        List<Row> outdated = new ArrayList<>();
        for (int i = 0; i < listed.size(); i++) {
            Restriction one = listed.get(i);
            Controls controls = buckets.get(i).reading().controls();
            if (one.until() == (one.kind() == Kind.OVERRIDE ? controls.overriddenUntil() : controls.blockedUntil())) {
                inForce.add(one);
            } else {
                outdated.add(one.row().removal());
            }
        }
        store.tables().writeAll(KINDS[kind].table(), new Tables.Write(outdated, false, 0));
        return inForce;
    }

    /** Any limit of the right kind reads a bucket's controls. The insurance must not answer, since it knows of none. */
    private static Claim claimOn(Restriction restriction) {
        Limit any = switch (restriction.limitKind()) {
            case RATE -> Limit.tokenBucket(1, Duration.ofSeconds(1));
            case QUOTA -> Limit.quota("1/day");
            case CONCURRENCY -> Limit.concurrency(1);
        };
        return Claim.of(restriction.key(), any, 0).failingOver(FailurePolicy.CLOSED, null);
    }
}
