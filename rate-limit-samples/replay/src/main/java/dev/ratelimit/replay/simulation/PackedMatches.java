package dev.ratelimit.replay.simulation;

import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.replay.buffer.Packer;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Objects;

/** Writes matches as bytes and reads them back. */
final class PackedMatches {

    private final List<CompiledRule> rules;
    private final IdentityHashMap<CompiledRule, Integer> places = new IdentityHashMap<>();

    PackedMatches(List<CompiledRule> rules) {
        this.rules = rules;
        rules.forEach(rule -> places.put(rule, places.size()));
    }

    /** Returns the place of a match's rule among all rules. */
    int place(Match match) {
        return Objects.requireNonNull(places.get(match.rule()));
    }

    void write(Match match, Packer packer) {
        packer.number(2L * place(match) + (match.onlyFailedLogins() ? 1 : 0));
        packer.text(match.key());
    }

    /** A match that the checkpoint before also had is written as its place there, counted from 1. */
    void writeCheckpoint(List<Match> before, List<Match> matches, Packer packer) {
        packer.number(matches.size());
        for (int i = 0; i < matches.size(); i++) {
            int earlier = before.indexOf(matches.get(i));
            packer.number(earlier + 1L);
            if (earlier < 0) {
                write(matches.get(i), packer);
            }
        }
    }

    List<Match> readCheckpoint(List<Match> before, ByteBuffer packed) {
        int size = (int) Packer.readNumber(packed);
        List<Match> matches = new ArrayList<>(size);
        while (matches.size() < size) {
            int earlier = (int) Packer.readNumber(packed) - 1;
            matches.add(earlier < 0 ? read(packed) : before.get(earlier));
        }
        return matches;
    }

    Match read(ByteBuffer packed) {
        int number = (int) Packer.readNumber(packed);
        Match.Role role = number % 2 == 1 ? Match.Role.FAILED_LOGINS : Match.Role.RULE;
        return Match.asWritten(rules.get(number / 2), role, Packer.readText(packed));
    }
}
