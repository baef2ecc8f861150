package dev.ratelimit.spring.internal.config;

import dev.ratelimit.rules.RuleProblem;
import dev.ratelimit.rules.internal.CompiledRule;
import dev.ratelimit.rules.internal.Placeholder;
import dev.ratelimit.rules.internal.RuleSet;
import java.util.List;
import java.util.stream.Stream;

/**
 * Everything that limits requests at one moment.
 *
 * @param errors what is wrong with the latest content of the rule file and the loaders
 * @param readsForm whether some rule or annotation reads a form field
 */
public record RulesInForce(
        RuleSet ruleSet,
        AnnotationRules annotations,
        ExtensionBeans extensions,
        List<RuleProblem> errors,
        List<String> warnings,
        boolean readsForm) {

    static RulesInForce of(
            RuleSet ruleSet,
            AnnotationRules annotations,
            ExtensionBeans extensions,
            List<RuleProblem> errors,
            List<String> warnings) {
        boolean readsForm = Stream.concat(ruleSet.rules().stream(), annotations.all().stream())
                .flatMap(rule -> rule.reads().stream())
                .anyMatch(placeholder -> placeholder.kind() == Placeholder.Kind.FORM);
        return new RulesInForce(ruleSet, annotations, extensions, errors, List.copyOf(warnings), readsForm);
    }

    /** Returns the rules in order, and then the annotations. */
    public List<CompiledRule> all() {
        return Stream.concat(ruleSet.rules().stream(), annotations.all().stream())
                .toList();
    }

    public boolean isEmpty() {
        return ruleSet.rules().isEmpty() && annotations.isEmpty();
    }
}
