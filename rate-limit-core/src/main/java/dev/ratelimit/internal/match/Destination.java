package dev.ratelimit.internal.match;

import dev.ratelimit.internal.http.RequestPath;
import dev.ratelimit.internal.match.Match.Role;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.Count;
import dev.ratelimit.internal.rule.RuleSettings;
import dev.ratelimit.internal.template.Stage;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * The rules that hold at one path of a request: the one that it was sent to, or one that it was forwarded to. Not changed
 * once it is made.
 */
final class Destination {

    /**
     * The part of a group's search that depends on the user.
     *
     * @param from the position of the first rule that does
     * @param allFrom the position from which every rule does, since a pattern that reads the user may end the search there
     * @param enforced the rule at which the search stopped for want of a user; null if only shadow rules wait
     */
    private record Remainder(
            NormalizedRequest request,
            Candidates candidates,
            int from,
            int allFrom,
            @Nullable CompiledRule enforced) {}

    /** The request under each reading of its path. There are two if the path is oddly spelt. */
    List<NormalizedRequest> variants = List.of();

    /** Whether no rule limits the request here, except to count a failed login. */
    final boolean excluded;

    /** Whether that is because of its handler or its kind, and not its path. */
    final boolean excludedOnAnyPath;

    final Stage stage;
    List<Hit> hits = List.of();
    final boolean exemptFromAll;

    private final Predicate<CompiledRule> replaced;
    private List<Remainder> remainders = List.of();

    Destination(RequestView view, RuleSet rules, Stage stage) {
        RuleSettings settings = rules.settings();
        String rawPath = view.rawPath();
        List<RequestPath> paths =
                RequestPath.variants(rawPath, settings.extensions().ignorePathCase());
        this.stage = stage;
        this.excludedOnAnyPath = view.excluded();
        this.replaced = view.replaced();
        for (int i = 0; i < paths.size() && !excludedOnAnyPath; i++) {
            NormalizedRequest request = new NormalizedRequest(view, rawPath, paths.get(i), settings);
            if (!request.onExcludedPath()) {
                variants = ShortLists.plus(variants, request);
            }
        }
        this.excluded = variants.isEmpty();
        if (excluded && !rules.groups().isEmpty() && view.carriesCredential(CredentialNames.of(settings))) {
            variants = paths.stream()
                    .map(path -> new NormalizedRequest(view, rawPath, path, settings))
                    .toList();
        }
        for (int i = 0; i < variants.size(); i++) {
            for (int j = 0; j < rules.groups().size(); j++) {
                search(variants.get(i), rules.groups().get(j).index().candidates(variants.get(i)), null);
            }
        }
        this.exemptFromAll = everyVariantIsExempt();
    }

    private Destination(Destination before) {
        this.stage = Stage.AUTHENTICATED;
        this.variants = before.variants;
        this.excluded = before.excluded;
        this.excludedOnAnyPath = before.excludedOnAnyPath;
        this.replaced = before.replaced;
        this.remainders = before.remainders;
        for (int i = 0; i < before.hits.size(); i++) {
            if (!before.hits.get(i).dependsOnUser) {
                hits = ShortLists.plus(hits, before.hits.get(i));
            }
        }
        for (int i = 0; i < remainders.size(); i++) {
            Remainder rest = remainders.get(i);
            search(rest.request().forAnotherUser(), rest.candidates(), rest);
        }
        this.exemptFromAll = everyVariantIsExempt();
    }

    /** Searches again wherever the user matters, and only there. */
    Destination withUser() {
        return remainders.isEmpty() || (stage == Stage.ANONYMOUS && exemptFromAll) ? this : new Destination(this);
    }

    /** Tells whether annotations apply here. */
    boolean isLimited() {
        return !excluded && !exemptFromAll;
    }

    boolean waitsForUser() {
        return stage == Stage.ANONYMOUS && !remainders.isEmpty() && !exemptFromAll;
    }

    /** Returns the first enforced limit that waits for the user. */
    @Nullable
    CompiledRule firstWaiting() {
        for (int i = 0; i < remainders.size() && waitsForUser(); i++) {
            CompiledRule rule = remainders.get(i).enforced();
            if (rule != null && !rule.exempt()) {
                return rule;
            }
        }
        return null;
    }

    /** Tells whether the handler's annotations take this rule's place. */
    boolean replaces(CompiledRule rule) {
        return !excluded && !rule.exempt() && replaced.test(rule);
    }

    /**
     * Tries one group's rules in order, up to the first enforced one that matches or must wait for the user. A shadow rule
     * waits alone, since trying one out must not hold back the rules after it.
     */
    private void search(NormalizedRequest request, Candidates offered, @Nullable Remainder again) {
        Candidates candidates = offered;
        int firstNeedingUser = Candidates.END;
        CompiledRule stoppedAt = null;
        int allFrom = again == null ? Candidates.END : again.allFrom();
        boolean shadowPatterns = true;
        int from = again == null ? 0 : again.from();
        for (int at = candidates.next(from); at != Candidates.END; at = candidates.next(at + 1, shadowPatterns)) {
            CompiledRule rule = candidates.rule(at);
            if (!Condition.holdForCandidate(rule, request)) {
                continue;
            }
            boolean patternWaits = stage == Stage.ANONYMOUS && rule.matchNeedsUser();
            boolean needsUser = at >= allFrom || rule.stage() == Stage.AUTHENTICATED;
            boolean matches = patternWaits || request.signatureFor(rule) != null;
            if (rule.conditions().pattern() != null && !patternWaits) {
                if (request.view().lostAnyOf(rule.reads())) {
                    hits = ShortLists.plus(hits, Hit.undecidable(request, rule, needsUser));
                    matches = false;
                } else if (!matches || rule.shadow()) {
                    // The signatures have been read by now, so they may as well rule out the other patterns.
                    candidates = candidates.narrowedBy(request.signatures());
                }
            }
            if (rule.matchNeedsUser() || (matches && needsUser)) {
                firstNeedingUser = Math.min(firstNeedingUser, at);
            }
            // Once the user's signatures have narrowed the search, it no longer shows which patterns it passes over.
            if (again == null && rule.matchNeedsUser() && !(patternWaits && rule.shadow())) {
                allFrom = Math.min(allFrom, at);
            }
            // Once one shadow pattern waits, the search with the user finds the others by their signatures.
            shadowPatterns &= !patternWaits;
            if (matches && (needsUser ? stage == Stage.AUTHENTICATED : again == null)) {
                add(request, rule, needsUser);
            }
            if (matches && !rule.shadow()) {
                stoppedAt = needsUser ? rule : null;
                break;
            }
        }
        if (firstNeedingUser != Candidates.END && again == null) {
            remainders =
                    ShortLists.plus(remainders, new Remainder(request, offered, firstNeedingUser, allFrom, stoppedAt));
        }
    }

    private void add(NormalizedRequest request, CompiledRule rule, boolean dependsOnUser) {
        if (replaces(rule)) {
            // A request whose login fails never meets the annotation, so until then the rule still counts that.
            boolean loginAhead = stage == Stage.ANONYMOUS && countsFailedLogins(rule) && request.carriesCredential();
            hits = ShortLists.plus(
                    hits, new Hit(request, rule, loginAhead ? Role.FAILED_LOGINS : Role.REPLACED, dependsOnUser));
        } else if (!excluded || rule.exemptsAll()) {
            hits = ShortLists.plus(hits, new Hit(request, rule, Role.RULE, dependsOnUser));
        } else if (countsFailedLogins(rule)) {
            hits = ShortLists.plus(hits, new Hit(request, rule, Role.FAILED_LOGINS, dependsOnUser));
        }
    }

    /** A rule that does not count failed logins where it limits has no reason to count them where it does not. */
    private static boolean countsFailedLogins(CompiledRule rule) {
        return !rule.allBudgets().ofFailedLogins().isEmpty() && rule.counting().any(Count::countsRefusedCallers);
    }

    /** An odd spelling must not gain an exemption, so an {@code exempt: all} has to win under each reading. */
    private boolean everyVariantIsExempt() {
        for (int i = 0; i < variants.size(); i++) {
            boolean exempt = false;
            for (int j = 0; j < hits.size(); j++) {
                exempt |= hits.get(j).exemptsAll() && hits.get(j).request.isSameVariantAs(variants.get(i));
            }
            if (!exempt) {
                return false;
            }
        }
        return !variants.isEmpty();
    }
}
