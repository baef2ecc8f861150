package dev.ratelimit.internal.usage;

import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.match.NamedBudget;
import dev.ratelimit.internal.rule.Budgets;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.Policy;
import dev.ratelimit.internal.rule.RuleSettings;
import dev.ratelimit.internal.template.KeyParts;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.internal.template.Template;
import dev.ratelimit.internal.text.Keys;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Stream;

/**
 * A rule or policy, as the owner of the keys of some quotas.
 *
 * @param name the policy's, or else the rule's
 * @param templates those that the rest of its keys may have been made of
 */
public record QuotaOwner(String name, Budgets budgets, List<Template> templates, boolean shadow) {

    /** A key's text may be cut after so many characters. */
    private static final int SURELY_KEPT = 60;

    /** Returns one for each rule with buckets of its own, and one for each policy. */
    public static List<QuotaOwner> all(RuleSettings settings, List<CompiledRule> rules) {
        List<QuotaOwner> owners = new ArrayList<>();
        for (CompiledRule rule : rules) {
            if (!rule.exempt() && (rule.policy() == null || rule.shadow())) {
                owners.add(new QuotaOwner(rule.name(), rule.allBudgets(), templatesOf(rule, settings), rule.shadow()));
            }
        }
        settings.policies().values().forEach(policy -> owners.add(of(policy, settings, rules)));
        return owners;
    }

    /** Finds a rule's, which is its policy if it names one, or else a policy by its own name. */
    public static QuotaOwner named(String name, RuleSettings settings, List<CompiledRule> rules) {
        CompiledRule rule = rules.stream()
                .filter(one -> one.name().equals(name))
                .findFirst()
                .orElse(null);
        if (rule != null && (rule.policy() == null || rule.shadow())) {
            return new QuotaOwner(name, rule.allBudgets(), templatesOf(rule, settings), rule.shadow());
        }
        return of(
                NamedBudget.policy(settings, rules, rule == null ? name : Objects.requireNonNull(rule.policy())),
                settings,
                rules);
    }

    private static QuotaOwner of(Policy policy, RuleSettings settings, List<CompiledRule> rules) {
        Stream<Template> ofRules =
                NamedBudget.usersOf(policy, rules).stream().flatMap(rule -> templatesOf(rule, settings).stream());
        // The application can also charge a policy that no rule names, and its key is then the client.
        List<Template> templates =
                Stream.concat(ofRules, Stream.of(settings.template("{client}"))).toList();
        return new QuotaOwner(
                policy.name(),
                policy.budgets(policy.name()),
                templates.subList(0, Math.max(1, templates.size() - 1)),
                false);
    }

    private static List<Template> templatesOf(CompiledRule rule, RuleSettings settings) {
        Template key = rule.key();
        return key == null ? settings.signatures() : List.of(key);
    }

    public boolean keepsUsage() {
        return budgets.plan().billing().usage().keepMicros() > 0;
    }

    /** Returns a text that each of its keys holds, even a shortened one. */
    String keyPart() {
        String prefix = budgets.quotaPrefix();
        int end = Math.min(prefix.length(), SURELY_KEPT);
        return prefix.substring(0, Character.isHighSurrogate(prefix.charAt(end - 1)) ? end - 1 : end);
    }

    /** Tells whether a key is one of its quotas', or of those that stand in for them while a limit bean fails. */
    public boolean owns(String key) {
        String own = withoutFallback(key);
        String prefix = budgets.quotaPrefix();
        return own.startsWith(prefix)
                || (Keys.looksShortened(key) && prefix.startsWith(own.substring(0, own.lastIndexOf('#'))));
    }

    /** Tells whether a key is that of any of its limits, or of their failed logins. */
    public boolean hasBucket(String key) {
        String own = withoutMarks(key);
        return own.startsWith(budgets.prefix() + ":") || own.startsWith(budgets.prefix() + "@");
    }

    /** Returns the period of one of its keys; nothing in the rare case that a long key was cut before it. */
    public String period(String key) {
        String own = withoutFallback(key);
        int start = budgets.quotaPrefix().length();
        int end = own.indexOf(':', start);
        return end < 0 ? "" : own.substring(start, end);
    }

    /** Returns the values of one of its keys by their placeholders' names. A key that was shortened has none. */
    public Map<String, String> values(String key) {
        if (Keys.looksShortened(key)) {
            return Map.of();
        }
        String own = withoutMarks(key);
        String rest = own.substring(own.indexOf(':', budgets.prefix().length()) + 1);
        for (Template template : templates) {
            Map<String, String> values = KeyParts.shown(template, rest);
            if (values != null) {
                return values;
            }
        }
        return Map.of(KeyParts.WHOLE_KEY, rest);
    }

    /** Returns every name that {@link #values} can give. */
    public List<String> valueNames() {
        Stream<String> written = templates.stream()
                .flatMap(template -> template.placeholders().stream())
                .map(Placeholder::toString);
        return Stream.concat(written, Stream.of("ip", KeyParts.WHOLE_KEY))
                .distinct()
                .toList();
    }

    private static String withoutMarks(String key) {
        return key.startsWith(Match.FAILED_LOGINS_PREFIX)
                ? key.substring(Match.FAILED_LOGINS_PREFIX.length())
                : withoutFallback(key);
    }

    private static String withoutFallback(String key) {
        return key.startsWith(Budgets.FALLBACK) ? key.substring(Budgets.FALLBACK.length()) : key;
    }
}
