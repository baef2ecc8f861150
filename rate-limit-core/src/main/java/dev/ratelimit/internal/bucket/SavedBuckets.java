package dev.ratelimit.internal.bucket;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.algorithm.Algorithms;
import dev.ratelimit.internal.algorithm.LimitAlgorithm;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.journal.FrameReader;
import dev.ratelimit.internal.journal.FrameWriter;
import dev.ratelimit.internal.store.Controls;
import java.util.Collection;
import java.util.List;
import java.util.Objects;
import java.util.function.Supplier;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;

/** A bucket as the memory store's file holds it; docs/reference/formats.md describes the fields. */
public final class SavedBuckets {

    private static final int HAS_CONTROLS = 1;
    private static final int BLOCK_IS_BAN = 2;
    private static final int HAS_ACCOUNT = 4;

    /** Only the capacity of a quota's override counts. Its calendar is always its caller's. */
    private static final Limit ANY_QUOTA = Limit.quota("1/day");

    private SavedBuckets() {}

    /** Writes a bucket. Unless it is to be {@code whole}, its earlier windows and ids of grants are only those that changed. */
    public static void write(StoredBucket bucket, boolean whole, FrameWriter out) {
        bucket.save(out);
        Controls controls = bucket.controls();
        QuotaAccount account = bucket.account();
        out.accept((controls.isEmpty() ? 0 : HAS_CONTROLS | (bucket.extras().blockIsBan ? BLOCK_IS_BAN : 0))
                | (account == null ? 0 : HAS_ACCOUNT));
        if (!controls.isEmpty()) {
            write(controls, out);
        }
        if (account != null) {
            write(account, whole, out);
        }
    }

    /** Reads into a new bucket, which takes over the earlier windows and ids of the one that was read for its key before. */
    public static void read(StoredBucket bucket, Supplier<@Nullable StoredBucket> before, FrameReader in) {
        bucket.load(in);
        long parts = in.getAsLong();
        if ((parts & HAS_CONTROLS) != 0) {
            bucket.extras().controls = readControls(in);
            bucket.extras().blockIsBan = (parts & BLOCK_IS_BAN) != 0;
        }
        if ((parts & HAS_ACCOUNT) != 0) {
            StoredBucket earlier = before.get();
            QuotaAccount account =
                    Objects.requireNonNullElseGet(earlier == null ? null : earlier.account(), QuotaAccount::new);
            read(account, in);
            bucket.extras().account = account;
        }
    }

    private static void write(Controls controls, FrameWriter out) {
        out.accept(controls.blockedUntil());
        out.accept(controls.overriddenUntil());
        Limit override = controls.override();
        if (override != null) {
            LongStream.of(
                            controls.idleLifetime(),
                            Algorithms.of(override).id(),
                            override.capacity(),
                            override.refillTokens(),
                            Micros.of(override.refillPeriod()))
                    .forEach(out);
        }
    }

    private static Controls readControls(FrameReader in) {
        Controls blocked = Controls.NONE.withBlock(in.getAsLong());
        long overriddenUntil = in.getAsLong();
        if (overriddenUntil == 0) {
            return blocked;
        }
        long idleLifetime = in.getAsLong();
        LimitAlgorithm algorithm = Algorithms.ALL.get(Math.toIntExact(in.getAsLong()));
        return blocked.withOverride(
                algorithm.limit(in.getAsLong(), in.getAsLong(), in.getAsLong(), ANY_QUOTA),
                overriddenUntil,
                idleLifetime);
    }

    private static void write(QuotaAccount account, boolean whole, FrameWriter out) {
        out.accept(account.credits);
        out.accept(account.keptUntil);
        out.accept(account.creditsSpent);
        out.accept(account.overage);
        out.accept(account.resetAt);
        out.accept(account.seenOpenedAt);
        out.accept(account.seenUsed);
        write(account.latest == null ? List.of() : List.of(account.latest), out);
        write(account.earlier.tailMap(whole ? 0 : account.unsavedFrom).values(), out);
        int ids = whole ? account.grants.size() : Math.min(account.unsavedGrants, account.grants.size());
        out.accept(ids);
        if (ids > 0) {
            account.grants.entrySet().stream()
                    .skip((long) account.grants.size() - ids)
                    .forEach(grant -> {
                        out.text(grant.getKey());
                        out.accept(grant.getValue());
                    });
        }
        // A whole one may be for a rewrite that fails, and so leaves the changes to be saved as usual.
        if (!whole) {
            account.unsavedFrom = Long.MAX_VALUE;
            account.unsavedGrants = 0;
        }
    }

    private static void read(QuotaAccount account, FrameReader in) {
        account.credits = in.getAsLong();
        account.keptUntil = in.getAsLong();
        account.creditsSpent = in.getAsLong();
        account.overage = in.getAsLong();
        account.resetAt = in.getAsLong();
        account.seenOpenedAt = in.getAsLong();
        account.seenUsed = in.getAsLong();
        account.latest = in.getAsLong() == 0 ? null : readWindow(in);
        for (long left = in.getAsLong(); left > 0; left--) {
            UsageWindow window = readWindow(in);
            account.earlier.put(window.start, window);
        }
        for (long left = in.getAsLong(); left > 0; left--) {
            account.remember(in.text(), in.getAsLong());
        }
    }

    private static void write(Collection<UsageWindow> windows, FrameWriter out) {
        out.accept(windows.size());
        for (UsageWindow window : windows) {
            out.accept(window.start);
            out.accept(window.end);
            out.accept(window.keepUntil);
            out.accept(window.limit);
            out.accept(window.used);
            out.accept(window.fromCredits);
            out.accept(window.overage);
            out.accept(window.percent);
        }
    }

    private static UsageWindow readWindow(FrameReader in) {
        UsageWindow window = new UsageWindow(in.getAsLong(), in.getAsLong());
        window.keepUntil = in.getAsLong();
        window.limit = in.getAsLong();
        window.used = in.getAsLong();
        window.fromCredits = in.getAsLong();
        window.overage = in.getAsLong();
        window.percent = Math.toIntExact(in.getAsLong());
        return window;
    }
}
