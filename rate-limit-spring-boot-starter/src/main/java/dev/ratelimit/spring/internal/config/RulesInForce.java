package dev.ratelimit.spring.internal.config;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.match.RuleSet;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.internal.usage.QuotaOwner;
import dev.ratelimit.internal.usage.UsageExport;
import dev.ratelimit.rules.RuleProblem;
import dev.ratelimit.spring.internal.annotation.AnnotationRules;
import dev.ratelimit.spring.internal.annotation.HandlerExemptions;
import java.util.List;
import java.util.stream.Stream;

/**
 * Everything that limits requests at one moment.
 *
 * @param errors what is wrong with the latest content of the rule file, the loaders and a refresh
 * @param readsForm whether some rule or annotation reads a form field, or the route, which a field may decide
 * @param readsJson whether some rule or annotation reads a JSON body
 * @param asksBeans whether some rule or annotation hands the request to a bean, which may read its body
 * @param countsOutcomes whether some rule or annotation gives tokens back for some outcomes
 * @param takesPermits whether some rule or annotation has a concurrency limit, or a bean that may give one
 */
public record RulesInForce(
        RuleSet ruleSet,
        AnnotationRules annotations,
        List<CompiledRule> outbound,
        HandlerExemptions exemptions,
        ExtensionBeans extensions,
        List<RuleProblem> errors,
        List<String> warnings,
        boolean readsForm,
        boolean readsJson,
        boolean asksBeans,
        boolean countsOutcomes,
        boolean takesPermits) {

    static RulesInForce of(
            RuleSet ruleSet,
            AnnotationRules annotations,
            List<CompiledRule> outbound,
            HandlerExemptions exemptions,
            ExtensionBeans extensions,
            List<RuleProblem> errors,
            List<String> warnings) {
        List<CompiledRule> all = Stream.concat(ruleSet.rules().stream(), annotations.all().stream())
                .toList();
        boolean countsOutcomes = all.stream().anyMatch(rule -> !rule.counting().all());
        boolean takesPermits = all.stream()
                .anyMatch(rule -> rule.limitBean() != null
                        || rule.budgets().stream()
                                .anyMatch(budget -> budget.limit().kind() == Limit.Kind.CONCURRENCY));
        boolean readsForm = all.stream()
                .flatMap(rule -> rule.reads().stream())
                .anyMatch(placeholder ->
                        placeholder.kind() == Placeholder.Kind.FORM || placeholder.kind() == Placeholder.Kind.ROUTE);
        return new RulesInForce(
                ruleSet,
                annotations,
                outbound,
                exemptions,
                extensions,
                errors,
                List.copyOf(warnings),
                readsForm,
                all.stream().anyMatch(CompiledRule::readsBody),
                extensions.signatures() != null
                        || all.stream().anyMatch(rule -> !rule.requestBeans().isEmpty()),
                countsOutcomes,
                takesPermits);
    }

    /** Returns the rules in order, then the annotations, and then the outbound limits. */
    public List<CompiledRule> all() {
        return Stream.of(ruleSet.rules(), annotations.all(), outbound)
                .flatMap(List::stream)
                .toList();
    }

    /** Returns the usage of a rule, annotation or policy, or throws if it keeps none. */
    public UsageExport usageOf(String name, Limiter limiter) {
        return new UsageExport(limiter, QuotaOwner.named(name, ruleSet.settings(), all()));
    }

    public boolean isEmpty() {
        return ruleSet.rules().isEmpty() && annotations.isEmpty();
    }
}
