package dev.ratelimit.internal.memory;

import dev.ratelimit.internal.algorithm.Level;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.store.BanTerms;

/** The counts that decide a bucket's next ban; ban.lua is the same inside Redis. Guarded by its segment's lock. */
final class BanRecord {

    private long bans;
    private long forgetAt;

    /** Rejections since the bucket was last full or banned. */
    private long rejections;

    /** Tokens that requests in progress have taken, and may yet give back. */
    private long held;

    /** Drops what no longer counts, given the bucket's level before anything is taken. */
    void bringUpTo(Level level, long now) {
        long missing = level.limit().capacity() - level.tokens();
        bans = now < forgetAt ? bans : 0;
        rejections = missing > 0 ? rejections : 0;
        held = Math.max(0, Math.min(held, missing));
    }

    void addHeld(long tokens) {
        held = Math.max(0, held + tokens);
    }

    /** Counts a rejection, unless only held tokens caused it. Returns the end of the ban that it starts, or 0. */
    long rejected(BanTerms terms, Level level, long cost, long now) {
        if (level.tokens() + held >= cost || ++rejections < terms.ban().rejections()) {
            return 0;
        }
        long end = now + terms.micros(bans++);
        forgetAt = end + Micros.of(terms.ban().memory());
        rejections = 0;
        return end;
    }

    /** Tells whether it must be kept even if its bucket is full. */
    boolean remembersBans(long now) {
        return bans > 0 && now < forgetAt;
    }
}
