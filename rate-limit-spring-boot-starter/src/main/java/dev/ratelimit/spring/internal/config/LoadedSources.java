package dev.ratelimit.spring.internal.config;

import dev.ratelimit.internal.config.RuleCompiler;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.RuleSettings;
import dev.ratelimit.rules.RuleProblem;
import dev.ratelimit.spring.internal.InvalidConfigurationException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;

/** The rules of the rule file and the loaders, each source's last good ones. Not thread-safe. */
final class LoadedSources {

    /**
     * A source's rules in force, which come from the accepted content, and the problems of the latest.
     */
    private record Loaded(
            RuleSource.Content accepted,
            List<CompiledRule> rules,
            RuleSource.Content latest,
            List<RuleProblem> problems) {

        Loaded keptDespite(Loaded refused) {
            return new Loaded(accepted, rules, refused.latest(), refused.problems());
        }
    }

    private final Map<RuleSource, Loaded> sources = new LinkedHashMap<>();
    private final RuleSettings settings;

    /** The rules of the configuration and the annotations, whose names are taken. */
    private final List<CompiledRule> declared;

    LoadedSources(RuleSettings settings, List<CompiledRule> declared) {
        this.settings = settings;
        this.declared = declared;
    }

    /** Takes a source's first content without its invalid rules, and returns what is wrong with those. */
    List<RuleProblem> add(RuleSource source, RuleSource.Content content) {
        Loaded loaded = compile(sources, source, content);
        sources.put(source, loaded);
        return loaded.problems();
    }

    /** Takes a source's new content as a whole or not at all. Returns the sources that may have other rules now. */
    Set<RuleSource> replace(RuleSource source, RuleSource.Content content) {
        Loaded next = compile(sources, source, content);
        sources.computeIfPresent(source, (same, last) -> next.problems().isEmpty() ? next : last.keptDespite(next));
        Set<RuleSource> changed = new LinkedHashSet<>(List.of(source));
        changed.addAll(refused());
        retryRefused();
        return changed;
    }

    /** Returns the sources in the order of their rules. */
    List<RuleSource> all() {
        return List.copyOf(sources.keySet());
    }

    List<CompiledRule> rulesOf(RuleSource source) {
        return Objects.requireNonNull(sources.get(source)).rules();
    }

    List<RuleProblem> problemsOf(RuleSource source) {
        return Objects.requireNonNull(sources.get(source)).problems();
    }

    /** Policies and the multiplier are compiled into the sources' rules too. None that is in force may get lost. */
    LoadedSources recompiledFor(RuleSettings nextSettings, List<CompiledRule> nextDeclared) {
        LoadedSources next = new LoadedSources(nextSettings, nextDeclared);
        sources.forEach((source, last) -> {
            Loaded loaded = next.compile(next.sources, source, last.latest());
            if (!loaded.problems().isEmpty()) {
                Loaded kept = next.compile(next.sources, source, last.accepted());
                if (!names(kept).containsAll(names(last))) {
                    InvalidConfigurationException.throwIfAny(kept.problems());
                }
                loaded = kept.keptDespite(loaded);
            }
            next.sources.put(source, loaded);
        });
        return next;
    }

    private static List<String> names(Loaded loaded) {
        return loaded.rules().stream().map(CompiledRule::name).toList();
    }

    private Loaded compile(Map<RuleSource, Loaded> beside, RuleSource source, RuleSource.Content content) {
        List<CompiledRule> others = new ArrayList<>(declared);
        beside.forEach((other, loaded) -> others.addAll(other.equals(source) ? List.of() : loaded.rules()));
        List<RuleProblem> problems = new ArrayList<>(content.problems());
        return new Loaded(
                content, RuleCompiler.compile(content.entries(), settings, others, problems), content, problems);
    }

    private List<RuleSource> refused() {
        return sources.entrySet().stream()
                .filter(one -> !one.getValue().problems().isEmpty())
                .map(Map.Entry::getKey)
                .toList();
    }

    /**
     * A source may have been refused only for a name that another one had. Its content has not changed since, so nothing
     * else would make it try again.
     */
    private void retryRefused() {
        retryTogether();
        Map<RuleSource, List<String>> before;
        do {
            before = namesBySource();
            refused().forEach(source -> retry(source));
        } while (!before.equals(namesBySource()));
    }

    /** Sources that swap rules each wait for the other's name, so neither could go first. */
    private void retryTogether() {
        Map<RuleSource, Loaded> waiting = new LinkedHashMap<>(sources);
        waiting.entrySet()
                .removeIf(one -> one.getValue().problems().isEmpty()
                        || !compile(Map.of(), one.getKey(), one.getValue().latest())
                                .problems()
                                .isEmpty());
        Map<RuleSource, Loaded> next = new LinkedHashMap<>(sources);
        next.keySet().removeAll(waiting.keySet());
        for (Map.Entry<RuleSource, Loaded> one : waiting.entrySet()) {
            Loaded loaded = compile(next, one.getKey(), one.getValue().latest());
            if (!loaded.problems().isEmpty()) {
                return;
            }
            next.put(one.getKey(), loaded);
        }
        // The sources keep their order, which is that of their rules.
        sources.putAll(next);
    }

    private void retry(RuleSource source) {
        Loaded last = Objects.requireNonNull(sources.get(source));
        Loaded latest = compile(sources, source, last.latest());
        if (latest.problems().isEmpty()) {
            sources.put(source, latest);
            return;
        }
        // Start-up accepts a content without its invalid rules, and one of those may be valid now.
        Loaded accepted = compile(sources, source, last.accepted());
        sources.put(source, (names(accepted).containsAll(names(last)) ? accepted : last).keptDespite(latest));
    }

    private Map<RuleSource, List<String>> namesBySource() {
        Map<RuleSource, List<String>> names = new LinkedHashMap<>();
        sources.forEach((source, loaded) -> names.put(source, names(loaded)));
        return names;
    }
}
