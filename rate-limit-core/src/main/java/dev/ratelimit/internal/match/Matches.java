package dev.ratelimit.internal.match;

import dev.ratelimit.internal.match.Match.Role;
import dev.ratelimit.internal.pattern.PathPattern;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.template.BucketKey;
import dev.ratelimit.internal.template.Stage;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * The rules and annotations that apply to a request, by what is known of it so far. Immutable: each new fact gives a new
 * value, which shares with the old one all that the fact cannot change.
 */
public final class Matches {

    /** An annotation of the handler that the request reached after so many destinations. */
    private record Reached(Hit hit, int destinations) {

        Reached readAgain() {
            return new Reached(new Hit(hit.request, hit.rule, hit.role, true), destinations);
        }
    }

    private final RuleSet rules;
    private final RequestView view;

    /** Where the request was sent, and then wherever it was forwarded. */
    private final List<Destination> destinations;

    /** The stage up to which rules may read the body of the request as it was sent; null if none may yet. */
    private final @Nullable Stage bodyStage;

    private final List<Reached> annotations;

    // The constructor works these out from the fields above.
    private List<Match> all = List.of();
    private boolean waitsForBody;
    private @Nullable BodyProblem bodyProblem;

    Matches(RuleSet rules, RequestView view, Stage stage) {
        this(rules, view, List.of(new Destination(view, rules, stage)), null, List.of());
    }

    private Matches(
            RuleSet rules,
            RequestView view,
            List<Destination> destinations,
            @Nullable Stage bodyStage,
            List<Reached> annotations) {
        this.rules = rules;
        this.view = view;
        this.destinations = destinations;
        this.bodyStage = bodyStage;
        this.annotations = annotations;
        addFirstDestination();
        for (int i = 1; i < destinations.size(); i++) {
            addForward(destinations.get(i));
        }
        for (int i = 0; i < annotations.size(); i++) {
            if (firstLimited(annotations.get(i).destinations()) != null) {
                add(annotations.get(i).hit());
            }
        }
    }

    /** The rules that were due with those that read the body have admitted the request, so it is worth reading. */
    public Matches withBody() {
        return new Matches(rules, view, destinations, first().stage, annotations);
    }

    /** Authentication has run, or has since named somebody else. */
    public Matches withUser() {
        List<Destination> again = List.of();
        for (int i = 0; i < destinations.size(); i++) {
            again = ShortLists.plus(again, destinations.get(i).withUser());
        }
        List<Reached> renamed = annotations.isEmpty()
                ? annotations
                : annotations.stream().map(Reached::readAgain).toList();
        // After a late login all charges move in one step, or those read from the body would be given back in between.
        return new Matches(rules, view, again, waitsForUser() ? bodyStage : Stage.AUTHENTICATED, renamed);
    }

    /** The request has gone on to the path, and the handler, that it shows now. */
    public Matches withForward() {
        List<Destination> longer = new ArrayList<>(destinations);
        longer.add(new Destination(view, rules, Stage.AUTHENTICATED));
        return new Matches(rules, view, longer, bodyStage, annotations);
    }

    /** The request has reached a handler with these annotations, or that handler's arguments are now known. */
    public Matches withAnnotations(List<CompiledRule> reached) {
        // An exemption may yet end with a late login, so the annotations are kept even while they do not apply.
        Destination home = Objects.requireNonNullElse(
                firstLimited(destinations.size()), destinations.get(destinations.size() - 1));
        if (home.excluded || reached.isEmpty()) {
            return this;
        }
        List<Reached> more = new ArrayList<>(annotations);
        for (CompiledRule rule : reached) {
            more.add(new Reached(new Hit(home.variants.get(0), rule, Role.ANNOTATION, true), destinations.size()));
        }
        return new Matches(rules, view, destinations, bodyStage, more);
    }

    /** For a request about which all is known: returns what applies at its next checkpoint in the filters, if any. */
    public @Nullable Matches next() {
        return waitsForBody ? withBody() : waitsForUser() ? withUser() : null;
    }

    /** Returns the winners, exemptions, shadow rules and annotations, in a list that the caller must not change. */
    public List<Match> all() {
        return all;
    }

    public boolean waitsForBody() {
        return waitsForBody;
    }

    public boolean waitsForUser() {
        return first().waitsForUser();
    }

    /** Returns why an enforced rule is missing from the list, if one is. A shadow rule is simply left out. */
    public @Nullable BodyProblem bodyProblem() {
        return bodyProblem;
    }

    /** Tells whether no rule limits the request where it was sent, except to count a failed login. */
    public boolean excluded() {
        return first().excluded;
    }

    /** Tells whether the request could be limited, but no rule has matched it or still might. */
    public boolean unmatched() {
        return nothingApplies() && !waitsForUser();
    }

    /** Returns the first enforced rule that still waits for the user, if no other has matched. */
    public @Nullable CompiledRule unreached() {
        return nothingApplies() ? first().firstWaiting() : null;
    }

    /**
     * Returns the highest priority that is written on the rules that apply, or on the handler's annotations. An oddly spelt path
     * must not gain one, so it gets the lowest among its readings.
     */
    public Ranking ranking(List<CompiledRule> ofHandler) {
        Destination first = first();
        Ranking lowest = null;
        for (int i = 0; i < first.variants.size(); i++) {
            Ranking ranking = Ranking.UNWRITTEN;
            for (int j = 0; j < first.hits.size(); j++) {
                Hit hit = first.hits.get(j);
                if (hit.request.isSameVariantAs(first.variants.get(i)) && (!first.exemptFromAll || hit.exemptsAll())) {
                    ranking = ranking.with(hit.rule);
                }
            }
            for (int j = 0; j < ofHandler.size() && !first.exemptFromAll; j++) {
                ranking = ranking.with(ofHandler.get(j));
            }
            lowest = lowest == null || ranking.priority().compareTo(lowest.priority()) < 0 ? ranking : lowest;
        }
        return lowest == null ? Ranking.UNWRITTEN : lowest;
    }

    /** Tells whether a request that is not excluded is on one of these paths, however its own is read. */
    public boolean isOnAnyOf(List<PathPattern> paths) {
        List<NormalizedRequest> variants = first().variants;
        for (int i = 0; i < variants.size(); i++) {
            if (!variants.get(i).isOnAnyOf(paths)) {
                return false;
            }
        }
        return true;
    }

    /** Names whom a request that is not excluded counts against under overload: the ranking rule's key, or else the caller. */
    public String client(Ranking ranking) {
        for (int i = 0; i < all.size(); i++) {
            Match match = all.get(i);
            if (match.rule().equals(ranking.rule())
                    && match.isLimited()
                    && !match.key().isEmpty()) {
                return match.key();
            }
        }
        return BucketKey.of(rules.client(), first().variants.get(0), (star, lowered) -> "");
    }

    Destination first() {
        return destinations.get(0);
    }

    private boolean nothingApplies() {
        return all.isEmpty() && bodyProblem == null && firstLimited(destinations.size()) != null;
    }

    private @Nullable Destination firstLimited(int among) {
        for (int i = 0; i < among; i++) {
            if (destinations.get(i).isLimited()) {
                return destinations.get(i);
            }
        }
        return null;
    }

    private void addFirstDestination() {
        Destination first = first();
        for (int i = 0; i < first.hits.size(); i++) {
            Hit hit = first.hits.get(i);
            boolean handedOver = !annotations.isEmpty() && hit.role != Role.REPLACED && first.replaces(hit.rule);
            if (handedOver || (first.exemptFromAll && !hit.exemptsAll())) {
                continue;
            }
            if (hit.readsBody() && (bodyStage == null || (hit.dependsOnUser && bodyStage == Stage.ANONYMOUS))) {
                waitsForBody = true;
            } else {
                add(hit);
            }
        }
    }

    /** A forward adds the rules whose own path names it, and those that were lifted only for where it went first. */
    private void addForward(Destination target) {
        Destination first = first();
        List<Match> earlier = List.copyOf(all);
        for (Hit hit : target.exemptFromAll ? List.<Hit>of() : target.hits) {
            CompiledRule rule = hit.rule;
            boolean lifted = first.excluded ? first.excludedOnAnyPath : first.exemptFromAll || first.replaces(rule);
            boolean named = !rule.conditions().paths().stream().allMatch(PathPattern::matchesEverything);
            if ((lifted || named)
                    && !rule.exempt()
                    && hit.role != Role.REPLACED
                    && earlier.stream().noneMatch(match -> alreadyCovers(match, hit))) {
                add(hit);
            }
        }
    }

    private static boolean alreadyCovers(Match match, Hit hit) {
        return match.rule().equals(hit.rule)
                && !match.budgets().isEmpty()
                && (!match.onlyFailedLogins() || hit.role == Role.FAILED_LOGINS);
    }

    private void add(Hit hit) {
        Match match = hit.match();
        if (match == null) {
            bodyProblem = bodyProblem == null && !hit.rule.shadow() ? hit.problem() : bodyProblem;
        } else if (!all.contains(match)) {
            all = ShortLists.plus(all, match);
        }
    }
}
