package dev.ratelimit.internal.algorithm;

import dev.ratelimit.Limit;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A quota's level together with its account, which lets more pass than the quota itself holds. account.lua is the same
 * arithmetic inside Redis.
 *
 * @param quota the level of the quota alone
 * @param creditsSpent with {@code overage}, what has passed beyond the quota since the window began or was reset
 */
public record AccountLevel(
        Level quota,
        long credits,
        long creditsSpent,
        long overage,
        long windowEnd,
        @Nullable Receipt receipt) implements Level {

    /** Stands for an overage without a limit, and leaves room in the 53 bits that Lua counts exactly. */
    private static final long LARGEST_OVERAGE = 1_000_000_000_000_000L;

    public static long allowedOverage(Limit limit) {
        return Math.min(limit.overage().orElse(0), LARGEST_OVERAGE);
    }

    @Override
    public Limit limit() {
        return quota.limit();
    }

    @Override
    public long tokens() {
        return quota.tokens();
    }

    /** What is used above a quota that has been lowered counts against the overage, but never eats paid credits. */
    @Override
    public long room() {
        long overageLeft = allowedOverage(limit()) - overage + Math.min(0, tokens());
        return remaining() > 0 ? remaining() + Math.max(0, overageLeft) : overageLeft;
    }

    @Override
    public long remaining() {
        return Math.max(0, tokens()) + credits;
    }

    @Override
    public long used() {
        return quota.used() + creditsSpent + overage;
    }

    @Override
    public long largestCost() {
        return limit().capacity() + credits + allowedOverage(limit());
    }

    @Override
    public long at() {
        return quota.at();
    }

    @Override
    public long nextTokenAt() {
        return fullAt();
    }

    @Override
    public long readyAt(long cost) {
        return cost <= room() ? 0 : windowEnd;
    }

    @Override
    public long fullAt() {
        return used() == 0 ? 0 : windowEnd;
    }

    @Override
    public boolean knowsEveryCost() {
        return true;
    }

    @Override
    public @Nullable Level carriedTo(long later) {
        return later >= windowEnd ? null : this;
    }

    /** Returns the level after a further charge that the quota pays by itself, given the receipt of the one before. */
    public AccountLevel afterQuotaPaid(long tokens) {
        Receipt before = Objects.requireNonNull(receipt);
        long used = before.used() + tokens;
        int percent = Math.max(before.percent(), Receipt.percentOf(used, before.limit()));
        Receipt after = new Receipt(before.window(), windowEnd, 0, 0, before.limit(), used, before.percent(), percent);
        return new AccountLevel(quota.plus(-tokens), credits, creditsSpent, overage, windowEnd, after);
    }

    /** Undoes the charge that left this level, of so many tokens. */
    @Override
    public Level plus(long tokens) {
        long fromCredits = receipt == null ? 0 : receipt.fromCredits();
        long beyond = receipt == null ? 0 : receipt.overage();
        return new AccountLevel(
                quota.plus(tokens - fromCredits - beyond),
                credits + fromCredits,
                creditsSpent - fromCredits,
                overage - beyond,
                windowEnd,
                null);
    }
}
