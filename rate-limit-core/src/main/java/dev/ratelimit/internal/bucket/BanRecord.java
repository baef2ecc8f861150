package dev.ratelimit.internal.bucket;

import dev.ratelimit.Ban;
import dev.ratelimit.internal.algorithm.Level;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.store.BanTerms;
import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.store.Operation;
import dev.ratelimit.internal.store.Reading;
import java.util.Objects;
import java.util.function.LongConsumer;
import java.util.function.LongSupplier;
import java.util.stream.LongStream;

/** The counts that decide a bucket's next ban; ban.lua is the same inside Redis. Not thread-safe. */
public final class BanRecord {

    private long bans;
    private long forgetAt;

    /** Rejections since the bucket was last full or banned. */
    private long rejections;

    /** Tokens that requests in progress have taken, and may yet give back. */
    private long provisional;

    /** Notes a charge that the bucket took, given its level before that. */
    public void charged(Claim claim, Level before, long now) {
        bringUpTo(before, now);
        addProvisional(claim.isProvisional() ? claim.cost() : 0);
    }

    /** Counts a refusal toward a ban, and returns it as it stands afterwards: with the ban, if this began one. */
    public Reading refused(StoredBucket bucket, Claim claim, Reading refusal, long now) {
        bringUpTo(refusal.level(), now);
        if (refusal.level().room() + provisional >= claim.cost()) {
            return refusal.asRefusedForNow();
        }
        long until = rejected(Objects.requireNonNull(claim.ban()), now);
        return until == 0 ? refusal : bucket.ban(refusal.source(), claim, until, now);
    }

    /** Notes any other write. A correction of provisional tokens moves their count with them. */
    public void operated(Claim claim, Operation operation, Level before, Level after, long now) {
        bringUpTo(before, now);
        if (operation.movesProvisionalTokens(claim)) {
            addProvisional(operation instanceof Operation.Confirm ? -claim.cost() : after.used() - before.used());
        }
    }

    /** Drops what no longer counts, given the bucket's level before anything is taken. */
    private void bringUpTo(Level level, long now) {
        long missing = level.used();
        bans = now < forgetAt ? bans : 0;
        rejections = missing > 0 ? rejections : 0;
        provisional = Math.max(0, Math.min(provisional, missing));
    }

    private void addProvisional(long tokens) {
        provisional = Math.max(0, provisional + tokens);
    }

    /** Counts a rejection. Returns the end of the ban that it starts, or 0. */
    private long rejected(BanTerms terms, long now) {
        Ban ban = terms.ban();
        if (ban == null || ++rejections < ban.rejections()) {
            return 0;
        }
        long end = now + terms.micros(bans++);
        forgetAt = end + Micros.of(ban.memory());
        rejections = 0;
        return end;
    }

    /** Tells whether it must be kept even if its bucket is full. */
    public boolean remembersBans(long now) {
        return bans > 0 && now < forgetAt;
    }

    /** Provisional tokens are left out, since the requests that hold them end with this process. */
    public void save(LongConsumer numbers) {
        LongStream.of(bans, forgetAt, rejections).forEach(numbers);
    }

    public void load(LongSupplier numbers) {
        bans = numbers.getAsLong();
        forgetAt = numbers.getAsLong();
        rejections = numbers.getAsLong();
    }
}
