package dev.ratelimit.internal.match;

import dev.ratelimit.internal.http.RequestPath;
import dev.ratelimit.internal.pattern.PathPattern;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.RuleSettings;
import dev.ratelimit.internal.template.Stage;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * The matcher's work on one request. Each rule is reported once, at the first stage that can settle it. Not
 * thread-safe.
 */
public final class RuleMatcher {

    /**
     * A group's search that goes on after authentication.
     *
     * @param from the first rule that waits
     * @param stop the rule that ended the first search, which settled all before it that need no user
     * @param last the waiting rule that ended it; null if there is none, and only shadow rules wait
     */
    private record Waiting(
            NormalizedRequest normalized,
            Candidates candidates,
            int from,
            int stop,
            @Nullable CompiledRule last) {}

    /** A rule that matches, and whose key is still to be read from the body. */
    private record Unread(NormalizedRequest normalized, CompiledRule rule) {}

    private final RequestView request;
    private final RuleSettings settings;
    private final List<RuleSet.Group> groups;
    private final List<NormalizedRequest> variants;
    private @Nullable List<Waiting> waiting;
    private final boolean excluded;
    private @Nullable List<Unread> unread;
    private boolean bodyTooLarge;
    private boolean bodyLost;
    /** A method's call has no response in which to refuse a body, so there an unreadable value is a missing one. */
    private final boolean ofCall;

    private final boolean free;
    private final Predicate<CompiledRule> replaced;
    private boolean started;
    /** A bit for each variant in which an {@code exempt: all} has won. An odd spelling is exempt only if all are. */
    private int exemptVariants;
    /** Takes over once a request that was freed has moved on to another handler. */
    private @Nullable RuleMatcher onward;

    RuleMatcher(RequestView request, List<RuleSet.Group> groups, RuleSettings settings) {
        this(request, groups, settings, false);
    }

    RuleMatcher(RequestView request, List<RuleSet.Group> groups, RuleSettings settings, boolean ofCall) {
        this.ofCall = ofCall;
        this.request = request;
        this.settings = settings;
        this.groups = groups;
        String rawPath = request.rawPath();
        this.variants = new ArrayList<>(2);
        this.free = request.free();
        this.replaced = request.replaced();
        List<RequestPath> paths =
                RequestPath.variants(rawPath, settings.extensions().ignorePathCase());
        for (RequestPath path : paths) {
            NormalizedRequest normalized = new NormalizedRequest(request, rawPath, path, settings);
            if (ofCall || (!free && !normalized.excluded())) {
                variants.add(normalized);
            }
        }
        excluded = variants.isEmpty();
        if (excluded && !groups.isEmpty() && carriesCredential()) {
            paths.forEach(path -> variants.add(new NormalizedRequest(request, rawPath, path, settings)));
        }
    }

    private boolean carriesCredential() {
        return request.carriesCredential(
                new CredentialNames(settings.placeholderParser().credentialNames()));
    }

    /** Tells whether the request is free. If it carries a credential, it still has {@linkplain Match#guess matches}. */
    public boolean excluded() {
        return onward == null ? excluded : onward.excluded;
    }

    /** Tells whether an {@code exempt: all} has won, so that nothing may stay charged. */
    public boolean exemptFromAll() {
        return exemptVariants != 0 && Integer.bitCount(exemptVariants) == variants.size();
    }

    /** Tells whether the handler's annotations take this rule's place. */
    boolean replaces(CompiledRule rule) {
        return !excluded && !rule.exempt() && replaced.test(rule);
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
                        .map(Waiting::last)
                        .filter(Objects::nonNull)
                        .filter(rule -> !rule.exempt())
                        .findFirst()
                        .orElse(null);
    }

    /** Returns the winners, exemptions and shadow rules that this stage settles and no earlier call has returned. */
    public List<Match> advance(Stage stage) {
        List<Match> matches = advanceWithoutBody(stage);
        matches.addAll(readBody());
        return matches;
    }

    /** Goes through the stages of a request about which all is known. In each, the rules that read the body come last. */
    public void forEachPoint(List<Stage> stages, Consumer<Point> points) {
        for (int i = 0; i < stages.size(); i++) {
            List<Match> matches = advanceWithoutBody(stages.get(i));
            points.accept(new Point(matches, exemptFromAll()));
            if (unread != null) {
                points.accept(new Point(readBody(), false));
            }
        }
    }

    /** Returns the matches that {@link #advanceWithoutBody} left out. */
    public List<Match> readBody() {
        if (unread == null) {
            return List.of();
        }
        List<Match> matches = new ArrayList<>(unread.size());
        for (Unread one : unread) {
            if (hasKey(one.rule())) {
                add(one.normalized(), one.rule(), matches);
            }
        }
        unread = null;
        return matches;
    }

    /** Tells whether an enforced rule was left out because the body is too large to take its key from. */
    public boolean bodyTooLarge() {
        return bodyTooLarge;
    }

    /** Tells whether an enforced rule was left out because the body that it reads could not be kept in memory. */
    public boolean bodyLost() {
        return bodyLost;
    }

    /** Asked after a rule has read its values. Going on without one would let the client choose another budget. */
    private boolean lostValue(CompiledRule rule) {
        boolean lost = !ofCall && request.lostAnyOf(rule.reads());
        bodyLost |= lost && !rule.shadow();
        return lost;
    }

    private boolean hasKey(CompiledRule rule) {
        if (ofCall || !rule.readsBody() || !request.bodyTooLarge()) {
            return true;
        }
        bodyTooLarge |= !rule.shadow();
        return false;
    }

    /** Advances, but leaves out the rules that read the body, so that the others can reject before it is read. */
    public List<Match> advanceWithoutBody(Stage stage) {
        List<Match> matches = new ArrayList<>(2);
        if (!started) {
            started = true;
            for (int i = 0; i < variants.size(); i++) {
                NormalizedRequest normalized = variants.get(i);
                for (int j = 0; j < groups.size(); j++) {
                    search(normalized, groups.get(j).index().candidates(normalized), stage, matches);
                }
            }
        } else if (waiting != null && stage == Stage.AUTHENTICATED) {
            List<Waiting> resumed = waiting;
            waiting = null;
            for (Waiting rest : resumed) {
                resume(rest, matches);
            }
        }
        if (exemptFromAll()) {
            waiting = null;
            unread = null;
            matches.removeIf(match -> !match.rule().exemptsAll());
        }
        return matches;
    }

    /** Starts over, on the same paths, with whatever the request now says of its caller. */
    public void restart() {
        started = false;
        exemptVariants = 0;
        waiting = null;
        unread = null;
        variants.forEach(NormalizedRequest::forgetSignatures);
    }

    /** Fills in the keys of a handler's annotations, which always match. */
    public List<Match> annotations(List<CompiledRule> annotations) {
        if (onward != null) {
            return onward.annotations(annotations);
        }
        List<Match> matches = new ArrayList<>(annotations.size());
        for (int i = 0; i < annotations.size() && !excluded && !exemptFromAll(); i++) {
            if (hasKey(annotations.get(i))) {
                Match match = variants.get(0).match(annotations.get(i));
                if (!lostValue(match.rule())) {
                    matches.add(provided(match));
                }
            }
        }
        return matches;
    }

    /**
     * Matches the path that the request has now, after a forward. Returns the limits whose own path names it, and those
     * that it was spared only for where it went first.
     */
    public List<Match> forwarded() {
        RuleMatcher target = new RuleMatcher(request, groups, settings);
        List<Match> matches = target.advanceWithoutBody(Stage.AUTHENTICATED);
        onward = free || exemptFromAll() ? target : null;
        matches.removeIf(match -> !addedBy(target, match.rule()));
        if (target.unread != null) {
            target.unread.removeIf(one -> !addedBy(target, one.rule()));
            matches.addAll(target.readBody());
            bodyTooLarge |= target.bodyTooLarge;
        }
        bodyLost |= target.bodyLost;
        return matches;
    }

    private boolean addedBy(RuleMatcher target, CompiledRule rule) {
        boolean spared = onward != null || replaces(rule);
        return !rule.exempt()
                && !target.replaces(rule)
                && (spared || !rule.conditions().paths().stream().allMatch(PathPattern::matchesEverything));
    }

    List<NormalizedRequest> variants() {
        return variants;
    }

    private void search(NormalizedRequest normalized, Candidates candidates, Stage stage, List<Match> matches) {
        boolean anonymous = stage == Stage.ANONYMOUS;
        int firstWaiting = Candidates.END;
        CompiledRule last = null;
        // Once one shadow pattern waits, the second search finds the others by their signatures.
        boolean shadowPatterns = true;
        int at = candidates.next(0);
        for (; at != Candidates.END; at = candidates.next(at + 1, shadowPatterns)) {
            CompiledRule rule = candidates.rule(at);
            boolean undecided = anonymous && rule.matchNeedsUser();
            if (!normalized.onPathOf(rule) || (!undecided && !patternHolds(normalized, candidates, rule))) {
                continue;
            }
            if (undecided || (anonymous && rule.stage() == Stage.AUTHENTICATED)) {
                firstWaiting = Math.min(firstWaiting, at);
                shadowPatterns &= !undecided;
                last = rule.shadow() ? null : rule;
            } else {
                settle(normalized, rule, stage, matches);
            }
            // A shadow rule waits alone, or trying it out would hold the rules after it back.
            if (!rule.shadow()) {
                break;
            }
        }
        if (firstWaiting != Candidates.END) {
            await(new Waiting(normalized, candidates, firstWaiting, at, last));
        }
    }

    private void resume(Waiting rest, List<Match> matches) {
        NormalizedRequest normalized = rest.normalized();
        Candidates candidates = rest.candidates();
        int end = rest.last() == null ? rest.stop() : Candidates.END;
        for (int at = candidates.next(rest.from()); at < end; at = candidates.next(at + 1)) {
            CompiledRule rule = candidates.rule(at);
            boolean settled = at < rest.stop() && !rule.matchNeedsUser() && rule.stage() == Stage.ANONYMOUS;
            if (!settled && normalized.onPathOf(rule) && patternHolds(normalized, candidates, rule)) {
                settle(normalized, rule, Stage.AUTHENTICATED, matches);
                if (!rule.shadow()) {
                    return;
                }
            }
        }
    }

    /** The signatures narrow the search only once it has reached a rule that reads them anyway. */
    private boolean patternHolds(NormalizedRequest normalized, Candidates candidates, CompiledRule rule) {
        if (rule.conditions().pattern() == null) {
            return true;
        }
        boolean holds = normalized.signatureFor(rule) != null;
        if (lostValue(rule)) {
            return false;
        }
        if (!holds || rule.shadow()) {
            candidates.narrow(normalized.signatures());
        }
        return holds;
    }

    private void settle(NormalizedRequest normalized, CompiledRule rule, Stage stage, List<Match> matches) {
        if (replaces(rule) && !countsGuessesInstead(rule, stage)) {
            addOnce(new Match(rule, "", false, List.of()), matches);
        } else if (rule.exemptsAll()) {
            exemptVariants |= 1 << variants.indexOf(normalized);
            addOnce(normalized.match(rule), matches);
        } else if (!excluded || limitsGuesses(rule)) {
            if (rule.readsBody()) {
                awaitBody(normalized, rule);
            } else {
                add(normalized, rule, matches);
            }
        }
    }

    private void add(NormalizedRequest normalized, CompiledRule rule, List<Match> matches) {
        Match match = normalized.match(rule);
        if (lostValue(rule)) {
            return;
        }
        addOnce(excluded || replaces(rule) ? new Match(rule, match.key(), true) : provided(match), matches);
    }

    private static void addOnce(Match match, List<Match> matches) {
        if (!matches.contains(match)) {
            matches.add(match);
        }
    }

    private void awaitBody(NormalizedRequest normalized, CompiledRule rule) {
        if (unread == null) {
            unread = new ArrayList<>(2);
        }
        unread.add(new Unread(normalized, rule));
    }

    /** A request whose authentication fails never meets the annotation, so the replaced rule still counts guesses. */
    private boolean countsGuessesInstead(CompiledRule rule, Stage stage) {
        return stage == Stage.ANONYMOUS && limitsGuesses(rule) && carriesCredential();
    }

    private Match provided(Match match) {
        CompiledRule rule = match.rule();
        return rule.limitBean() == null ? match : new Match(rule, match.key(), false, request.budgets(match));
    }

    /** A rule that lets failed authentications go on other paths does so on a free one too. */
    private static boolean limitsGuesses(CompiledRule rule) {
        return !rule.allBudgets().ofGuesses().isEmpty()
                && (rule.count().counts(401) || rule.count().counts(403));
    }

    private void await(Waiting rest) {
        if (waiting == null) {
            waiting = new ArrayList<>(2);
        }
        waiting.add(rest);
    }
}
