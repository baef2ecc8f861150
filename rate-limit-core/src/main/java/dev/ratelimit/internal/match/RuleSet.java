package dev.ratelimit.internal.match;

import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.Conditions;
import dev.ratelimit.internal.rule.RuleSettings;
import dev.ratelimit.internal.template.Stage;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** The rules in force, in order, indexed for matching. Immutable and thread-safe. */
public final class RuleSet {

    record Group(String name, List<CompiledRule> rules, PathIndex index) {}

    private static final Conditions EVERY_REQUEST = new Conditions(null, List.of(), Set.of(), List.of());

    private final RuleSettings settings;
    private final List<CompiledRule> rules;
    private final List<Group> groups = new ArrayList<>();

    public RuleSet(RuleSettings settings, List<CompiledRule> rules) {
        this.settings = settings;
        this.rules = List.copyOf(rules);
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

    /** Starts matching a request whose user is not known yet. */
    public RuleMatcher matcher(RequestView request) {
        return new RuleMatcher(request, groups, settings);
    }

    /** Starts on a method's call, which only its annotations limit and which no request can free. */
    public RuleMatcher callMatcher(RequestView request) {
        return new RuleMatcher(request, List.of(), settings, false);
    }

    /** Matches a request about which everything is known. */
    public List<Match> match(RequestView request) {
        return matcher(request).advance(Stage.AUTHENTICATED);
    }

    /** Matches a request and says why. Nothing is charged. */
    public Explanation explain(RequestView request) {
        return Explanation.of(matcher(request), groups);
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
        groups.forEach(group -> warnOfLateExemptions(group, warnings));
        return warnings;
    }

    private void warnOfLateExemptions(Group group, List<String> warnings) {
        for (CompiledRule exemption : group.rules()) {
            if (exemption.exemptsAll()) {
                Stage known = settledAt(exemption);
                rules.stream()
                        .filter(rule -> !rule.exempt()
                                && !rule.shadow()
                                && !rule.group().equals(group.name()))
                        .filter(rule -> rule.conditions().overlaps(exemption.conditions()))
                        .filter(rule -> settledAt(rule).compareTo(known) < 0)
                        .findFirst()
                        .ifPresent(rule -> warnings.add(exemption + " exempts from all limits, but " + rule
                                + " is decided at an earlier point and can reject first; exempt by path or address,"
                                + " at the top of the group"));
            }
        }
    }

    /** A rule also waits for the patterns before it in its group. */
    private Stage settledAt(CompiledRule rule) {
        boolean heldBack = rules.stream()
                .takeWhile(earlier -> !earlier.equals(rule))
                .anyMatch(earlier -> earlier.group().equals(rule.group())
                        && !earlier.shadow()
                        && earlier.matchNeedsUser()
                        && earlier.conditions().overlaps(rule.conditions()));
        return heldBack && rule.stage() == Stage.ANONYMOUS ? Stage.AUTHENTICATED : rule.stage();
    }

    /** Returns a warning for each rule that an earlier one in its group always beats. */
    List<String> unreachable() {
        List<String> warnings = new ArrayList<>();
        for (Group group : groups) {
            for (CompiledRule rule : group.rules()) {
                group.index().mightCover(rule).stream()
                        .takeWhile(earlier -> !earlier.equals(rule))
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
        for (Group group : groups) {
            List<CompiledRule> waiting = new ArrayList<>();
            for (CompiledRule rule : group.rules()) {
                if (rule.matchNeedsUser() && !rule.shadow()) {
                    waiting.add(rule);
                } else if (rule.stage() == Stage.ANONYMOUS && !rule.exempt()) {
                    waiting.stream()
                            .filter(earlier -> earlier.conditions().overlaps(rule.conditions()))
                            .findFirst()
                            .ifPresent(earlier -> warnings.add(rule + " is held back until after authentication, so"
                                    + " it misses failed logins: the pattern of " + earlier + " comes first and"
                                    + " reads the user; move it up, or give it a group of its own"));
                }
            }
        }
        return warnings;
    }
}
