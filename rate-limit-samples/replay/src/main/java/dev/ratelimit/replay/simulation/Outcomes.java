package dev.ratelimit.replay.simulation;

import dev.ratelimit.internal.match.Match;
import dev.ratelimit.replay.buffer.PackedQueue;
import dev.ratelimit.replay.buffer.Packer;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/** Carries what happened to each request to the {@link Tallies}, on a thread of their own. */
final class Outcomes implements AutoCloseable {

    private static final int REJECTED = 1;
    private static final int BANNED = 2;

    private final PackedQueue queue = new PackedQueue(this::tally);
    private final PackedMatches matches;
    private final Tallies tallies;

    Outcomes(PackedMatches matches, Tallies tallies) {
        this.matches = matches;
        this.tallies = tallies;
    }

    /** The last two lists hold the matches that rejected the request or began a ban, even in shadow. */
    void add(long micros, int status, List<Match> all, List<Match> rejecting, List<Match> banning) {
        Packer packer = queue.next();
        packer.number(micros);
        packer.number(status);
        packer.number(all.size());
        for (int i = 0; i < all.size(); i++) {
            Match match = all.get(i);
            matches.write(match, packer);
            packer.number((rejecting.contains(match) ? REJECTED : 0) | (banning.contains(match) ? BANNED : 0));
        }
    }

    /** Waits until all is tallied. */
    void finish() {
        queue.finish();
    }

    @Override
    public void close() {
        queue.close();
    }

    private void tally(ByteBuffer packed) {
        long micros = Packer.readNumber(packed);
        int status = (int) Packer.readNumber(packed);
        int size = (int) Packer.readNumber(packed);
        List<RuleOutcome> outcomes = new ArrayList<>(size);
        while (outcomes.size() < size) {
            Match match = matches.read(packed);
            long flags = Packer.readNumber(packed);
            outcomes.add(new RuleOutcome(matches.place(match), match, (flags & REJECTED) != 0, (flags & BANNED) != 0));
        }
        tallies.add(micros, status, outcomes);
    }
}
