package dev.ratelimit.replay.simulation;

import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.match.Matches;
import dev.ratelimit.internal.match.RuleSet;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.internal.template.Stage;
import dev.ratelimit.replay.buffer.PackedQueue;
import dev.ratelimit.replay.buffer.Packer;
import dev.ratelimit.replay.buffer.Sorter;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * Matches requests on a second thread while the logs are still read, since matching needs no order. The matches come
 * back in time order.
 */
final class SortedMatches implements AutoCloseable {

    /** Takes the requests in time order, each with what applies at each of its checkpoints. */
    @FunctionalInterface
    interface Sink {
        void accept(long micros, int status, List<List<Match>> checkpoints);
    }

    private final RuleSet rules;
    private final Stage firstStage;
    private final List<Placeholder> wanted;
    private final PackedMatches matches;
    private final PackedQueue unmatched = new PackedQueue(this::match);
    private final Sorter sorter = new Sorter();
    private final Packer packer = new Packer();

    SortedMatches(RuleSet rules, Stage firstStage, List<Placeholder> wanted) {
        this.rules = rules;
        this.firstStage = firstStage;
        this.wanted = wanted;
        this.matches = new PackedMatches(rules.rules());
    }

    void add(long micros, LoggedRequest request) {
        Packer next = unmatched.next();
        next.number(micros);
        request.pack(next);
    }

    void drainTo(Sink sink) {
        unmatched.finish();
        sorter.drainTo((micros, packed) -> {
            int status = (int) Packer.readNumber(packed);
            List<List<Match>> checkpoints = new ArrayList<>(2);
            List<Match> before = List.of();
            while (packed.hasRemaining()) {
                before = matches.readCheckpoint(before, packed);
                checkpoints.add(before);
            }
            sink.accept(micros, status, checkpoints);
        });
    }

    @Override
    public void close() {
        unmatched.close();
        sorter.close();
    }

    private void match(ByteBuffer packed) {
        long micros = Packer.readNumber(packed);
        LoggedRequest request = LoggedRequest.unpack(packed, wanted);
        packer.number(request.status());
        List<Match> before = List.of();
        for (Matches now = rules.start(request, firstStage); now != null; now = now.next()) {
            if (!now.all().equals(before)) {
                matches.writeCheckpoint(before, now.all(), packer);
                before = now.all();
            }
        }
        sorter.add(micros, packer.finish());
    }
}
