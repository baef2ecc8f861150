package dev.ratelimit.internal.bucket;

import dev.ratelimit.internal.algorithm.AccountLevel;
import dev.ratelimit.internal.algorithm.Level;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.algorithm.Receipt;
import dev.ratelimit.internal.metering.Payment;
import dev.ratelimit.internal.metering.WindowUsage;
import dev.ratelimit.internal.store.Operation;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.NavigableMap;
import java.util.OptionalLong;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * What a quota has besides its count: credits, overage and the usage of its windows. account.lua is the same inside
 * Redis. Not thread-safe.
 *
 * <p>A charge is paid from three sources in turn: the quota, then credits, then overage. The bucket counts only the first,
 * as it does for a quota with no account. Two sets of figures are kept beside it:
 *
 * <ul>
 *   <li>What has passed beyond the quota since the window began. This decides admission, and a reset clears it.
 *   <li>Each window's {@link UsageWindow usage}. This is what is billed, so a reset leaves it alone.
 * </ul>
 *
 * <p>The bucket may also have been charged without its account: before the rule asked for one, or by an instance of 0.2.0.
 * So the account remembers the count as it last saw it, and adds any difference to the usage.
 */
public final class QuotaAccount {

    /** The bucket alone, as a call finds or leaves it. */
    record Count(Level level, long openedAt) {}

    long credits;

    /** When the last of its windows may be forgotten. */
    long keptUntil;

    /** Since the window began or, if later, the bucket was last reset. */
    long creditsSpent;

    long overage;
    long resetAt;

    long seenOpenedAt;
    long seenUsed;

    @Nullable
    UsageWindow latest;

    /** The windows before the latest, by their starts. */
    final NavigableMap<Long, UsageWindow> earlier = new TreeMap<>();

    /** When each grant's id is forgotten, oldest first. */
    final Map<String, Long> grants = new LinkedHashMap<>(0);

    long grantsKeptUntil;

    // What a file lacks of the earlier windows and the ids, which may be many and so are saved only as they change.
    long unsavedFrom = Long.MAX_VALUE;
    int unsavedGrants;

    /** Tells whether it takes part in charges. The ids of grants alone do not. */
    boolean isInUse(long now) {
        return credits > 0 || now < keptUntil;
    }

    /** Tells whether it holds something that the application stored. */
    boolean hasGrants(long now) {
        return credits > 0 || now < grantsKeptUntil;
    }

    AccountLevel level(Count count, long now, @Nullable Receipt receipt) {
        UsageWindow open = open(now);
        boolean counts = open != null && !wasResetUnseen(count) && creditsSpent + overage > 0;
        Level quota = count.level();
        long end = quota.used() > 0
                ? quota.fullAt()
                : open != null && counts
                        ? open.end
                        : Micros.ofEpoch(quota.limit().windowEnd(Micros.toInstant(now)));
        return new AccountLevel(quota, credits, counts ? creditsSpent : 0, counts ? overage : 0, end, receipt);
    }

    /** Enters a charge in the present window. The bucket must then take what the receipt leaves to it. */
    Receipt pay(Count count, long tokens, long keepMicros, long now) {
        UsageWindow window = openWindow(count, now);
        follow(count, now);
        window.limit = count.level().limit().capacity();
        window.keepUntil = Math.max(window.keepUntil, window.end + keepMicros);
        keptUntil = Math.max(keptUntil, window.keepUntil);
        Receipt receipt = enter(window, tokens, Math.max(0, count.level().tokens()));
        creditsSpent += receipt.fromCredits();
        overage += receipt.overage();
        return receipt;
    }

    /** Enters a debt in the window that holds a time. Returns null unless that window is over and still kept. */
    @Nullable
    Receipt payLate(long time, long tokens, long now) {
        UsageWindow window = toCorrect(time, now);
        return window == null || now < window.end ? null : enter(window, tokens, window.quotaLeft());
    }

    private Receipt enter(UsageWindow window, long tokens, long quotaLeft) {
        long beyond = Math.max(0, tokens - quotaLeft);
        long fromCredits = Math.min(beyond, credits);
        credits -= fromCredits;
        return window.add(tokens, fromCredits, beyond - fromCredits);
    }

    /** Gives the credits and the overage of a payment back. The quota's own part is left to the bucket. */
    @Nullable
    Receipt refund(long tokens, Payment payment, long now) {
        credits += payment.fromCredits();
        UsageWindow window = toCorrect(payment.window(), now);
        if (window == null) {
            return null;
        }
        if (window.equals(open(now)) && payment.at() >= resetAt) {
            creditsSpent = Math.max(0, creditsSpent - payment.fromCredits());
            overage = Math.max(0, overage - payment.overage());
        }
        return window.subtract(tokens, payment);
    }

    /** Returns how the credits changed, or nothing if they would be too many. */
    OptionalLong grant(Operation.Grant grant, long now) {
        if (now < grants.getOrDefault(grant.id(), 0L)) {
            return OptionalLong.of(0);
        }
        if (credits + grant.tokens() > Operation.Grant.MAX_CREDITS) {
            return OptionalLong.empty();
        }
        for (Iterator<Long> oldest = grants.values().iterator(); oldest.hasNext() && oldest.next() <= now; ) {
            oldest.remove();
        }
        remember(grant.id(), now + Operation.Grant.ID_LIFETIME);
        unsavedGrants = Math.min(unsavedGrants + 1, grants.size());
        long change = Math.max(grant.tokens(), -credits);
        credits += change;
        return OptionalLong.of(change);
    }

    void remember(String id, long until) {
        grants.remove(id);
        grants.put(id, until);
        grantsKeptUntil = Math.max(grantsKeptUntil, until);
    }

    /** Adds to the open window's usage whatever the bucket was charged without this account. */
    void follow(Count count, long now) {
        UsageWindow window = open(now);
        if (window == null) {
            return;
        }
        boolean wasReset = wasResetUnseen(count);
        if (wasReset) {
            reset(count.openedAt());
        }
        long unseen = count.level().used() - (wasReset ? 0 : seenUsed);
        window.used = Math.max(window.fromCredits + window.overage, window.used + unseen);
        saw(count);
    }

    /** Notes the bucket as a write has left it. */
    void saw(Count count) {
        seenOpenedAt = count.openedAt();
        seenUsed = count.level().used();
        keptUntil = Math.max(keptUntil, count.level().fullAt());
    }

    void reset(long time) {
        creditsSpent = 0;
        overage = 0;
        resetAt = time;
    }

    /** Returns the usage of the window that holds a time, unless nothing stands charged in it. */
    public @Nullable WindowUsage usage(String key, long time, long now) {
        UsageWindow window = kept(time, now);
        return window == null || window.used == 0
                ? null
                : new WindowUsage(
                        key, window.start, window.end, window.limit, window.used, window.fromCredits, window.overage);
    }

    /** Returns the largest share of its limit that a window has used, times the time for which it is still kept. */
    public double worth(long now) {
        double share = latest == null ? 0 : Math.min(1, (double) latest.used / Math.max(1, latest.limit));
        return (earlier.isEmpty() ? share : 1) * Math.max(0, keptUntil - now);
    }

    private boolean wasResetUnseen(Count count) {
        return seenUsed > 0 && (count.level().used() == 0 || count.openedAt() != seenOpenedAt);
    }

    private @Nullable UsageWindow open(long now) {
        return latest != null && now < latest.end ? latest : null;
    }

    private @Nullable UsageWindow toCorrect(long time, long now) {
        UsageWindow window = kept(time, now);
        unsavedFrom = window == null ? unsavedFrom : Math.min(unsavedFrom, window.start);
        return window;
    }

    private @Nullable UsageWindow kept(long time, long now) {
        Map.Entry<Long, UsageWindow> before = earlier.floorEntry(time);
        UsageWindow window =
                latest != null && time >= latest.start ? latest : before == null ? null : before.getValue();
        return window != null && window.holds(time) && now < window.keepUntil ? window : null;
    }

    /**
     * Returns the usage of the window that the bucket counts in. Windows never overlap: where a reset has let the bucket
     * move to another calendar, the window that was open ends now.
     */
    private UsageWindow openWindow(Count count, long now) {
        long end = level(count, now, null).windowEnd();
        UsageWindow previous = latest;
        if (previous != null && now < previous.end && (end == previous.end || now < previous.start)) {
            return previous;
        }
        long start =
                Math.min(count.openedAt(), Micros.ofEpoch(count.level().limit().windowStart(Micros.toInstant(now))));
        if (previous != null && now < previous.keepUntil) {
            if (now < previous.end) {
                previous.end = previous.used == 0 ? previous.start : Math.max(now, previous.start + 1);
            }
            start = Math.max(start, previous.end);
            if (previous.end > previous.start) {
                earlier.put(previous.start, previous);
                unsavedFrom = Math.min(unsavedFrom, previous.start);
            }
        }
        while (!earlier.isEmpty() && earlier.firstEntry().getValue().keepUntil <= now) {
            earlier.pollFirstEntry();
        }
        reset(0);
        latest = new UsageWindow(Math.max(0, start), end);
        return latest;
    }
}
