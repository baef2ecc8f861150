package dev.ratelimit.spring.internal.actuate;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.fleet.Directive;
import dev.ratelimit.internal.fleet.Fleet;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.Plan;
import dev.ratelimit.internal.rule.Policy;
import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.internal.text.Text;
import dev.ratelimit.spring.internal.actuate.access.Audit;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import jakarta.servlet.http.HttpServletRequest;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Changes a rule or annotation on every instance for a time, or ends that. */
record RuleAction(RuleRegistry registry, Fleet fleet) {

    /** Whatever is to last longer belongs in the configuration. */
    static final Duration LONGEST = Duration.ofDays(366);

    private static final double LARGEST_FACTOR = 1_000_000;

    Fields change(
            @Nullable String typedName,
            @Nullable String duration,
            @Nullable String mode,
            @Nullable String multiplier,
            HttpServletRequest request) {
        String name = Typed.required("change a rule", "name", typedName);
        long micros = Micros.of(Typed.duration("change a rule", duration, LONGEST));
        if ((mode == null) == (multiplier == null)) {
            throw new IllegalArgumentException("To change a rule, give either the mode or the multiplier");
        }
        double factor = multiplier == null ? 1 : factor(multiplier);
        List<Directive.Kind> kinds = mode == null ? scaling(name, factor) : observing(name, mode);
        boolean changed = new Audit(
                        request,
                        Text.printable(name),
                        "rule",
                        mode == null ? "multiplier " + multiplier : mode,
                        duration)
                .run(() -> {
                    fleet.refresh();
                    long until = fleet.now() + micros;
                    return fleet.issue(kinds.stream()
                                    .map(kind -> new Directive(kind, name, factor, until))
                                    .toList())
                            > 0;
                });
        return answer(changed);
    }

    /** A change can be cleared even where a reload has since taken its rule away. */
    Fields clear(@Nullable String typedName, HttpServletRequest request) {
        String name = Typed.required("clear a change", "name", typedName);
        List<String> ids = Stream.of(Directive.Kind.OBSERVE, Directive.Kind.SCALE_RULE, Directive.Kind.SCALE_POLICY)
                .map(kind -> kind.id(name))
                .toList();
        return answer(new Audit(request, Text.printable(name), "clear-rule").run(() -> {
            fleet.refresh();
            if (fleet.clear(ids) > 0) {
                return true;
            }
            if (policy(name) == null) {
                rule(name);
            }
            return false;
        }));
    }

    private Fields answer(boolean changed) {
        return new Fields().with("changed", changed).with("ruleChanges", Overview.ruleChanges(fleet.inForce()));
    }

    private List<Directive.Kind> observing(String name, String mode) {
        if (!mode.strip().equalsIgnoreCase("observe")) {
            throw new IllegalArgumentException(Spelling.quote(mode) + " is not a mode; the only one is observe");
        }
        if (policy(name) != null && rules().noneMatch(rule -> rule.name().equals(name))) {
            throw new IllegalArgumentException(
                    Spelling.quote(name) + " is a policy, and only a rule can be observed; name each rule that has it");
        }
        CompiledRule rule = rule(name);
        if (rule.shadow() || rule.exempt()) {
            throw new IllegalArgumentException("The rule " + Spelling.quote(name) + " already rejects nobody");
        }
        return List.of(Directive.Kind.OBSERVE);
    }

    /** Rules that name one policy share its buckets, so those cannot have a limit for each. */
    private List<Directive.Kind> scaling(String name, double factor) {
        List<Directive.Kind> kinds = new ArrayList<>();
        Policy policy = policy(name);
        if (policy != null && scales(policy.budgets(name).plan(), factor)) {
            kinds.add(Directive.Kind.SCALE_POLICY);
        }
        if (policy == null || rules().anyMatch(rule -> rule.name().equals(name) && rule.policy() == null)) {
            CompiledRule rule = rule(name);
            if (rule.policy() != null) {
                throw new IllegalArgumentException("The rule " + Spelling.quote(name) + " has the limits of the policy "
                        + Spelling.quote(rule.policy()) + "; give that name, which scales every rule that has it");
            }
            if (scales(rule.allBudgets().plan(), factor)) {
                kinds.add(Directive.Kind.SCALE_RULE);
            }
        }
        if (kinds.isEmpty()) {
            throw new IllegalArgumentException(Spelling.quote(name)
                    + " has no rate and no concurrency limit, and a multiplier never scales a quota or a limit of 0");
        }
        return kinds;
    }

    /** Throws if a limit would be out of range. */
    private static boolean scales(Plan plan, double factor) {
        List<Limit> scaled = plan.limits().stream()
                .filter(limit -> limit.kind() != Limit.Kind.QUOTA && !limit.isHardBlock())
                .map(limit -> limit.scaledBy(factor))
                .toList();
        return !scaled.isEmpty() || plan.limitBean() != null;
    }

    private static double factor(String text) {
        double factor = text.strip().matches("\\d{0,9}\\.?\\d{1,17}") ? Double.parseDouble(text) : 0;
        if (factor < 1 / LARGEST_FACTOR || factor > LARGEST_FACTOR) {
            throw new IllegalArgumentException(
                    "The multiplier must be a number above 0 and at most a million, such as 2 or 0.5, but is "
                            + Spelling.quote(text));
        }
        return factor;
    }

    private @Nullable Policy policy(String name) {
        return registry.current().ruleSet().settings().policies().get(name);
    }

    private Stream<CompiledRule> rules() {
        return registry.current().all().stream().filter(rule -> !rule.outbound());
    }

    private CompiledRule rule(String name) {
        return rules().filter(rule -> rule.name().equals(name))
                .findFirst()
                .orElseThrow(() -> new IllegalArgumentException("No rule or annotation is named " + Spelling.quote(name)
                        + "; "
                        + Spelling.suggest(name, rules().map(CompiledRule::name).toList())));
    }
}
