package dev.ratelimit.internal.config;

import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.RuleSettings;
import dev.ratelimit.rules.RuleProblem;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.function.BiConsumer;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Names and validates the entries of one source. Invalid ones are left out and added to the problems. */
public final class RuleCompiler {

    private RuleCompiler() {}

    /** Compiles rules, whose names must differ from each other's and from those of the other sources. */
    public static List<CompiledRule> compile(
            List<Entry> entries, RuleSettings settings, List<CompiledRule> others, List<RuleProblem> problems) {
        List<CompiledRule> rules = new ArrayList<>();
        compile(entries, settings, others, problems, (entry, rule) -> rules.add(rule));
        return List.copyOf(rules);
    }

    /** Returns the entries that are valid in some application. */
    public static List<Entry> valid(List<Entry> entries, List<RuleProblem> problems) {
        List<Entry> valid = new ArrayList<>();
        compile(entries, SettingsReader.ofAnyApplication(), List.of(), problems, (entry, rule) -> valid.add(entry));
        return valid;
    }

    /** Compiles an annotation, whose entry has a name and no conditions. */
    public static @Nullable CompiledRule annotation(Entry entry, RuleSettings settings, List<RuleProblem> problems) {
        return new RuleBuilder(entry, plainName(entry), settings, RuleBuilder.Kind.ANNOTATION).build(problems);
    }

    /** Compiles an outbound limit, whose entry has limits, and at most a key and a failure policy. */
    public static @Nullable CompiledRule outbound(
            String name, Entry entry, RuleSettings settings, List<RuleProblem> problems) {
        return new RuleBuilder(entry, name, settings, RuleBuilder.Kind.OUTBOUND).build(problems);
    }

    /** Reads a duration as a rule's fields do, or throws {@link IllegalArgumentException}. */
    public static Duration duration(String text) {
        return PlanReader.duration(text);
    }

    private static void compile(
            List<Entry> entries,
            RuleSettings settings,
            List<CompiledRule> others,
            List<RuleProblem> problems,
            BiConsumer<Entry, CompiledRule> valid) {
        Map<String, String> origins = new HashMap<>();
        others.forEach(rule -> origins.put(rule.name(), rule.origin()));
        Map<String, Long> uses = Stream.concat(
                        origins.keySet().stream(), entries.stream().map(RuleCompiler::plainName))
                .collect(Collectors.groupingBy(name -> name, Collectors.counting()));
        for (Entry entry : entries) {
            String plain = plainName(entry);
            String name = entry.has(Field.NAME) || uses.getOrDefault(plain, 0L) == 1 ? plain : qualified(plain, entry);
            CompiledRule rule = new RuleBuilder(entry, name, settings, RuleBuilder.Kind.RULE).build(problems);
            if (rule == null) {
                continue;
            }
            String first = origins.putIfAbsent(name, rule.origin());
            if (first == null) {
                valid.accept(entry, rule);
            } else {
                problems.add(entry.problem(name, Field.NAME, first + " has the same name; give each its own"));
            }
        }
    }

    /** A name comes from the conditions and never the position, so that reordering rules moves no budget. */
    private static String plainName(Entry entry) {
        String name = entry.one(Field.NAME);
        if (name != null) {
            return name;
        }
        String conditions = Stream.of(Field.METHODS, Field.PATH, Field.PATTERN, Field.IPS)
                .filter(entry::has)
                .map(field -> entry.all(field).stream()
                        .map(text -> field == Field.METHODS ? text.toUpperCase(Locale.ROOT) : text)
                        .sorted()
                        .collect(Collectors.joining(",")))
                .collect(Collectors.joining(" "));
        return conditions.isEmpty() ? "default" : conditions;
    }

    /** Tells rules with the same conditions apart, leaving the name of the ordinary one as it was. */
    private static String qualified(String name, Entry entry) {
        String group = Objects.requireNonNullElse(entry.one(Field.GROUP), CompiledRule.DEFAULT_GROUP);
        boolean shadow = new EntryReader(entry, name).one(Field.SHADOW, EntryReader::flag, false);
        return name + (group.equals(CompiledRule.DEFAULT_GROUP) ? "" : " in " + group) + (shadow ? " shadow" : "");
    }
}
