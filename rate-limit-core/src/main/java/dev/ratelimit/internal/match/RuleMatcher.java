package dev.ratelimit.internal.match;

import dev.ratelimit.internal.http.RequestPath;
import dev.ratelimit.internal.pattern.PathPattern;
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
public final class RuleMatcher {

    /** A stretch of one group's candidates that is still to be tried. */
    private record Range(NormalizedRequest normalized, List<CompiledRule> candidates, int from, int to) {}

    /** A rule that matches, and whose key is still to be read from the body. */
    private record Unread(NormalizedRequest normalized, CompiledRule rule) {}

    private final RequestView request;
    private final RuleSettings settings;
    private final List<RuleSet.Group> groups;
    private final List<NormalizedRequest> variants;
    private @Nullable List<Range> waiting;
    private final boolean excluded;
    private @Nullable List<Unread> unread;
    private boolean bodyTooLarge;
    private boolean started;

    RuleMatcher(RequestView request, List<RuleSet.Group> groups, RuleSettings settings) {
        this.request = request;
        this.settings = settings;
        this.groups = groups;
        String rawPath = request.rawPath();
        this.variants = new ArrayList<>(2);
        boolean free = request.free();
        List<RequestPath> paths =
                RequestPath.variants(rawPath, settings.extensions().ignorePathCase());
        for (RequestPath path : paths) {
            NormalizedRequest normalized = new NormalizedRequest(request, rawPath, path, settings);
            if (!free && !normalized.excluded()) {
                variants.add(normalized);
            }
        }
        excluded = variants.isEmpty();
        if (excluded
                && !groups.isEmpty()
                && request.carriesCredential(
                        new CredentialNames(settings.placeholderParser().credentialNames()))) {
            paths.forEach(path -> variants.add(new NormalizedRequest(request, rawPath, path, settings)));
        }
    }

    /** Tells whether the request is free. If it carries a credential, it still has {@linkplain Match#guess matches}. */
    public boolean excluded() {
        return excluded;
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
        List<Match> matches = advanceWithoutBody(stage);
        matches.addAll(readBody());
        return matches;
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

    private boolean hasKey(CompiledRule rule) {
        if (!rule.readsBody() || !request.bodyTooLarge()) {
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
            for (NormalizedRequest normalized : variants) {
                for (RuleSet.Group group : groups) {
                    List<CompiledRule> candidates = group.index().candidates(normalized.path());
                    search(new Range(normalized, candidates, 0, candidates.size()), stage, matches);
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

    /** Starts over, on the same paths, with whatever the request now says of its caller. */
    public void restart() {
        started = false;
        waiting = null;
        unread = null;
        variants.forEach(NormalizedRequest::forgetSignatures);
    }

    /** Fills in the keys of a handler's annotations, which always match. */
    public List<Match> annotations(List<CompiledRule> annotations) {
        List<Match> matches = new ArrayList<>(annotations.size());
        for (int i = 0; i < annotations.size() && !excluded(); i++) {
            if (hasKey(annotations.get(i))) {
                matches.add(provided(variants.get(0).match(annotations.get(i))));
            }
        }
        return matches;
    }

    /** Matches the path that the request has now, after a forward, and returns the limits whose own path names it. */
    public List<Match> forwarded() {
        RuleMatcher target = new RuleMatcher(request, groups, settings);
        List<Match> matches = target.advanceWithoutBody(Stage.AUTHENTICATED);
        matches.removeIf(match -> !limitsOwnPath(match.rule()));
        if (target.unread != null) {
            target.unread.removeIf(one -> !limitsOwnPath(one.rule()));
            matches.addAll(target.readBody());
            bodyTooLarge |= target.bodyTooLarge;
        }
        return matches;
    }

    private static boolean limitsOwnPath(CompiledRule rule) {
        return !rule.exempt() && !rule.conditions().paths().stream().allMatch(PathPattern::matchesEverything);
    }

    List<NormalizedRequest> variants() {
        return variants;
    }

    private void search(Range range, Stage stage, List<Match> matches) {
        NormalizedRequest normalized = range.normalized();
        boolean anonymous = stage == Stage.ANONYMOUS;
        for (int i = range.from(); i < range.to(); i++) {
            CompiledRule rule = range.candidates().get(i);
            if (normalized.miss(rule) != null) {
                continue;
            }
            if (anonymous && rule.matchNeedsUser()) {
                // A shadow rule waits alone, or trying it out would hold the rules after it back.
                await(range, i, rule.shadow() ? i + 1 : range.to());
            } else if (normalized.signatureFor(rule) == null) {
                continue;
            } else if (anonymous && rule.stage() == Stage.AUTHENTICATED) {
                await(range, i, i + 1);
            } else if (!excluded || limitsGuesses(rule)) {
                if (rule.readsBody()) {
                    awaitBody(normalized, rule);
                } else {
                    add(normalized, rule, matches);
                }
            }
            if (!rule.shadow()) {
                return;
            }
        }
    }

    private void add(NormalizedRequest normalized, CompiledRule rule, List<Match> matches) {
        Match match = normalized.match(rule);
        match = excluded ? new Match(rule, match.key(), true) : provided(match);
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

    private Match provided(Match match) {
        CompiledRule rule = match.rule();
        return rule.limitBean() == null ? match : new Match(rule, match.key(), false, request.budgets(match));
    }

    /** A rule that lets failed authentications go on other paths does so on a free one too. */
    private static boolean limitsGuesses(CompiledRule rule) {
        return !rule.allBudgets().ofGuesses().isEmpty()
                && (rule.count().counts(401) || rule.count().counts(403));
    }

    private void await(Range range, int from, int to) {
        if (waiting == null) {
            waiting = new ArrayList<>(2);
        }
        waiting.add(new Range(range.normalized(), range.candidates(), from, to));
    }
}
