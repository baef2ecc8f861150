package dev.ratelimit.internal.match;

import dev.ratelimit.internal.http.RequestPath;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.RuleSettings;
import dev.ratelimit.internal.template.Stage;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The matcher's work on one request. Each rule is reported once, at the first stage that can settle it. Not
 * thread-safe.
 */
public final class Search {

    /** A stretch of one group's candidates that is still to be tried. */
    private record Range(Reading reading, List<CompiledRule> candidates, int from, int to) {}

    private final List<RuleSet.Group> groups;
    private final List<Reading> readings;
    private @Nullable List<Range> waiting;
    private boolean started;

    Search(RequestView request, List<RuleSet.Group> groups, RuleSettings settings) {
        this.groups = groups;
        this.readings = new ArrayList<>(2);
        for (RequestPath path :
                RequestPath.readings(request.rawPath(), settings.extensions().ignorePathCase())) {
            Reading reading = new Reading(request, path, settings);
            if (!reading.excluded()) {
                readings.add(reading);
            }
        }
    }

    /** Tells whether the path is one that is never limited. */
    public boolean excluded() {
        return readings.isEmpty();
    }

    /** Tells whether some rule is waiting for {@link Stage#AUTHENTICATED}. */
    public boolean waiting() {
        return waiting != null;
    }

    /** Returns the first enforced rule that is waiting. */
    public @Nullable CompiledRule firstWaiting() {
        return waiting == null
                ? null
                : waiting.stream()
                        .map(range -> range.candidates().get(range.from()))
                        .filter(rule -> !rule.shadow() && !rule.exempt())
                        .findFirst()
                        .orElse(null);
    }

    /** Returns the winners, exemptions and shadow rules that this stage settles and no earlier call has returned. */
    public List<Match> advance(Stage stage) {
        List<Match> matches = new ArrayList<>(2);
        if (!started) {
            started = true;
            for (Reading reading : readings) {
                for (RuleSet.Group group : groups) {
                    List<CompiledRule> candidates = group.index().candidates(reading.path());
                    search(new Range(reading, candidates, 0, candidates.size()), stage, matches);
                }
            }
        } else if (waiting != null && stage == Stage.AUTHENTICATED) {
            List<Range> resumed = waiting;
            waiting = null;
            for (Range rest : resumed) {
                search(rest, stage, matches);
            }
        }
        return matches;
    }

    /** Fills in the keys of a handler's annotations, which always match. */
    public List<Match> annotations(List<CompiledRule> annotations) {
        List<Match> matches = new ArrayList<>(annotations.size());
        for (int i = 0; i < annotations.size() && !excluded(); i++) {
            matches.add(readings.get(0).match(annotations.get(i)));
        }
        return matches;
    }

    List<Reading> readings() {
        return readings;
    }

    private void search(Range range, Stage stage, List<Match> matches) {
        Reading reading = range.reading();
        boolean anonymous = stage == Stage.ANONYMOUS;
        for (int i = range.from(); i < range.to(); i++) {
            CompiledRule rule = range.candidates().get(i);
            if (reading.miss(rule) != null) {
                continue;
            }
            if (anonymous && rule.matchNeedsUser()) {
                // A shadow rule waits alone, or trying it out would hold the rules after it back.
                await(range, i, rule.shadow() ? i + 1 : range.to());
            } else if (reading.signatureFor(rule) == null) {
                continue;
            } else if (anonymous && rule.stage() == Stage.AUTHENTICATED) {
                await(range, i, i + 1);
            } else {
                Match match = reading.match(rule);
                if (!matches.contains(match)) {
                    matches.add(match);
                }
            }
            if (!rule.shadow()) {
                return;
            }
        }
    }

    private void await(Range range, int from, int to) {
        if (waiting == null) {
            waiting = new ArrayList<>(2);
        }
        waiting.add(new Range(range.reading(), range.candidates(), from, to));
    }
}
