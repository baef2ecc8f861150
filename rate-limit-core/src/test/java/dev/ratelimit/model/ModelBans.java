package dev.ratelimit.model;

import dev.ratelimit.Ban;

/** What one key has done to earn its next ban. */
final class ModelBans {

    private int pastBans;
    private long rememberedUntil;
    private int rejections;
    private long held;

    /** Forgets what no longer counts, given the tokens that the bucket lacks. */
    void see(long missing, long now) {
        if (now >= rememberedUntil) {
            pastBans = 0;
        }
        if (missing == 0) {
            rejections = 0;
        }
        held = Math.min(held, missing);
    }

    /** Counts more tokens, or fewer, as only held for requests in progress. */
    void hold(long tokens) {
        held = Math.max(0, held + tokens);
    }

    /** Counts a rejection that was some tokens short. Returns the end of the ban that it begins, or 0. */
    long reject(Ban ban, long shortBy, long now) {
        rejections += shortBy > held ? 1 : 0;
        if (shortBy <= held || rejections < ban.rejections()) {
            return 0;
        }
        int step = Math.min(pastBans, ban.durations().size() - 1);
        long end = now + ban.durations().get(step).toNanos() / 1000;
        pastBans++;
        rememberedUntil = end + ban.memory().toNanos() / 1000;
        rejections = 0;
        return end;
    }
}
