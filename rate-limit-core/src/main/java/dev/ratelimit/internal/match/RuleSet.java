package dev.ratelimit.internal.match;

import dev.ratelimit.internal.http.RequestPath;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.Conditions;
import dev.ratelimit.internal.rule.RuleSettings;
import dev.ratelimit.internal.template.Stage;
import dev.ratelimit.internal.template.Template;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.IntStream;

/** The rules in force, in order, indexed for matching. Immutable and thread-safe. */
public final class RuleSet {

    record Group(String name, List<CompiledRule> rules, PathIndex index) {}

    private static final Conditions EVERY_REQUEST = new Conditions(null, List.of(), Set.of(), List.of());

    private final RuleSettings settings;
    private final List<CompiledRule> rules;
    private final List<Group> groups = new ArrayList<>();
    private final Template client;

    public RuleSet(RuleSettings settings, List<CompiledRule> rules) {
        this.settings = settings;
        this.rules = List.copyOf(rules);
        this.client = settings.template("{client}");
        Map<String, List<CompiledRule>> byGroup = new LinkedHashMap<>();
        rules.forEach(rule ->
                byGroup.computeIfAbsent(rule.group(), name -> new ArrayList<>()).add(rule));
        boolean ignoreCase = settings.extensions().ignorePathCase();
        byGroup.forEach((name, members) -> groups.add(new Group(name, members, new PathIndex(members, ignoreCase))));
    }

    public RuleSettings settings() {
        return settings;
    }

    public List<CompiledRule> rules() {
        return rules;
    }

    Template client() {
        return client;
    }

    List<Group> groups() {
        return groups;
    }

    /** Matches a request at its first checkpoint, at which the user may or may not be known. */
    public Matches start(RequestView request, Stage stage) {
        return new Matches(this, request, stage);
    }

    /** Matches a request about which everything is known. */
    public List<Match> match(RequestView request) {
        return start(request, Stage.AUTHENTICATED).withBody().all();
    }

    /**
     * Matches a call of a service's method. Its annotations apply whatever the request is excluded from. It has no response
     * in which to refuse a body, so a value that cannot be read is a missing one.
     */
    public List<Match> matchCall(RequestView view, List<CompiledRule> annotations) {
        String rawPath = view.rawPath();
        RequestPath path = RequestPath.variants(rawPath, settings.extensions().ignorePathCase())
                .get(0);
        NormalizedRequest request = new NormalizedRequest(view, rawPath, path, settings);
        List<Match> matches = new ArrayList<>(annotations.size());
        for (int i = 0; i < annotations.size(); i++) {
            CompiledRule rule = annotations.get(i);
            matches.add(Hit.withBeans(Match.asWritten(rule, Match.Role.ANNOTATION, request.key(rule)), request));
        }
        return matches;
    }

    /** Matches a request and says why. Nothing is charged. */
    public Explanation explain(RequestView request) {
        return Explanation.of(start(request, Stage.AUTHENTICATED).withBody(), groups);
    }

    /** Tells whether every request meets some rule that is not a shadow. */
    public boolean hasCatchAll() {
        return rules.stream()
                .anyMatch(rule -> !rule.shadow() && rule.conditions().covers(EVERY_REQUEST));
    }

    /** Returns a warning for each rule that will not do what it seems to. */
    public List<String> warnings() {
        List<String> warnings = new ArrayList<>(unreachable());
        rules.forEach(rule -> warnings.addAll(LikelyMistakes.in(rule, settings)));
        if (rules.stream().anyMatch(CompiledRule::exemptsAll)) {
            warnOfLateExemptions(warnings);
        }
        return warnings;
    }

    /** Returns the same for annotations, which have no conditions and no order to get wrong. */
    public List<String> warningsOfAnnotations(List<CompiledRule> annotations) {
        return annotations.stream()
                .flatMap(rule -> LikelyMistakes.inCounting(rule).stream())
                .toList();
    }

    private void warnOfLateExemptions(List<String> warnings) {
        Map<CompiledRule, CompiledRule> holders = holders();
        Predicate<CompiledRule> early = rule -> rule.stage() == Stage.ANONYMOUS && !holders.containsKey(rule);
        for (Group group : groups) {
            List<CompiledRule> late = group.rules().stream()
                    .filter(rule -> rule.exemptsAll() && !early.test(rule))
                    .toList();
            if (late.isEmpty()) {
                continue;
            }
            List<CompiledRule> limits = rules.stream()
                    .filter(rule ->
                            !rule.exempt() && !rule.shadow() && !rule.group().equals(group.name()))
                    .filter(early)
                    .toList();
            Map<String, Optional<CompiledRule>> firstByScope = new HashMap<>();
            for (CompiledRule exemption : late) {
                firstByScope
                        .computeIfAbsent(scope(exemption), first -> firstOverlapping(limits, exemption))
                        .ifPresent(rule -> warnings.add(exemption + " exempts from all limits, but " + rule
                                + " is decided at an earlier checkpoint and can reject first; exempt by path or address,"
                                + " at the top of the group"));
            }
        }
    }

    /** Maps each rule that needs no user, but waits for a pattern before it in its group, to the first such pattern. */
    private Map<CompiledRule, CompiledRule> holders() {
        Map<CompiledRule, CompiledRule> holders = new LinkedHashMap<>();
        for (Group group : groups) {
            List<CompiledRule> waiting = new ArrayList<>();
            Set<String> scopes = new HashSet<>();
            for (CompiledRule rule : group.rules()) {
                if (rule.matchNeedsUser() && !rule.shadow()) {
                    if (scopes.add(scope(rule))) {
                        waiting.add(rule);
                    }
                } else if (rule.stage() == Stage.ANONYMOUS) {
                    firstOverlapping(waiting, rule).ifPresent(earlier -> holders.put(rule, earlier));
                }
            }
        }
        return holders;
    }

    /** Names all conditions but the pattern. Rules of one scope overlap the same others, so one can stand for all. */
    private static String scope(CompiledRule rule) {
        Conditions conditions = rule.conditions();
        return conditions.methods() + "\n" + conditions.ips() + "\n" + conditions.paths();
    }

    private static Optional<CompiledRule> firstOverlapping(List<CompiledRule> others, CompiledRule rule) {
        return others.stream()
                .filter(other -> other.conditions().overlaps(rule.conditions()))
                .findFirst();
    }

    /** Returns a warning for each rule that an earlier one in its group always beats. */
    List<String> unreachable() {
        List<String> warnings = new ArrayList<>();
        for (Group group : groups) {
            for (int position = 0; position < group.rules().size(); position++) {
                CompiledRule rule = group.rules().get(position);
                Candidates candidates = group.index().mightCover(rule.conditions());
                int own = position;
                IntStream.iterate(candidates.next(0), at -> at < own, at -> candidates.next(at + 1))
                        .mapToObj(candidates::rule)
                        .filter(earlier ->
                                !earlier.shadow() && earlier.conditions().covers(rule.conditions()))
                        .findFirst()
                        .ifPresent(earlier -> warnings.add(rule + " is unreachable, because " + earlier
                                + " matches all its requests first; move it up, or give it a group of its own"));
            }
        }
        return warnings;
    }

    /** Returns a warning for each rule that needs no user but must wait for authentication because of its place. */
    public List<String> heldBack() {
        List<String> warnings = new ArrayList<>();
        holders().forEach((rule, earlier) -> {
            if (!rule.exempt()) {
                warnings.add(rule + " is held back until after authentication, so it misses failed logins: the pattern"
                        + " of " + earlier
                        + " comes first and reads the user; move it up, or give it a group of its own");
            }
        });
        return warnings;
    }
}
