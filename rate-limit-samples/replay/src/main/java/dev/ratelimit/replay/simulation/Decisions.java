package dev.ratelimit.replay.simulation;

import dev.ratelimit.Decision;
import dev.ratelimit.internal.charge.ChargeObserver;
import dev.ratelimit.internal.charge.Charging;
import dev.ratelimit.internal.charge.Outcome;
import dev.ratelimit.internal.charge.RequestCharges;
import dev.ratelimit.internal.charge.RuleResult;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.replay.log.LogLine;
import dev.ratelimit.replay.report.Timeline;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Charges each matched request, and passes on what became of it. */
final class Decisions {

    private static final int TOO_MANY_REQUESTS = 429;

    private final ReplayStore store = new ReplayStore();
    private final Charging charging =
            Charging.consuming(store.limiter()).withoutPermits().withoutUsage();
    private final Timeline timeline;
    private final Outcomes outcomes;
    private long bans;

    Decisions(Timeline timeline, Outcomes outcomes) {
        this.timeline = timeline;
        this.outcomes = outcomes;
    }

    /** Returns how many requests began a ban, shadow rules aside. */
    long bans() {
        return bans;
    }

    long mostBucketsInUse() {
        return store.mostInUse();
    }

    void decide(long micros, int status, List<List<Match>> checkpoints) {
        store.advanceTo(micros);
        Rejecting heard = new Rejecting();
        RequestCharges charges = new RequestCharges(charging, heard);
        List<Match> all = List.of();
        for (int i = 0; i < checkpoints.size(); i++) {
            // The rules that a rejection kept the request from still count it as one of theirs.
            all = charges.rejected() ? union(all, checkpoints.get(i)) : checkpoints.get(i);
            charges.admit(all);
        }
        if (charges.awaitsOutcome()) {
            charges.update(charges.facts().with(outcome(charges.rejected() ? TOO_MANY_REQUESTS : status)));
        }
        timeline.addRequest(micros);
        if (charges.rejected()) {
            timeline.addRejection(micros);
            bans += heard.banning.stream().allMatch(match -> match.rule().shadow()) ? 0 : 1;
        }
        if (!all.isEmpty()) {
            outcomes.add(micros, status, all, heard.rejecting, heard.banning);
        }
    }

    private static List<Match> union(List<Match> some, List<Match> more) {
        return Stream.concat(some.stream(), more.stream()).distinct().toList();
    }

    private static Outcome outcome(int status) {
        return status == LogLine.NO_STATUS ? Outcome.UNKNOWN : Outcome.ofStatus(status);
    }

    /** The matches that rejected one request, and those that began a ban with it. */
    private static final class Rejecting implements ChargeObserver {
        final List<Match> rejecting = new ArrayList<>();
        final List<Match> banning = new ArrayList<>();

        @Override
        public void onOutcome(Match match, RuleResult outcome, @Nullable Decision decision) {
            if (outcome == RuleResult.REJECTED || outcome == RuleResult.SHADOW_REJECTED) {
                rejecting.add(match);
            }
        }

        @Override
        public void onBan(Match match, Decision decision) {
            banning.add(match);
        }

        /** Nothing is timed, and the real clock takes longer to read than a bucket. */
        @Override
        public long nanoTime() {
            return 0;
        }
    }
}
