package dev.ratelimit.internal.match;

import dev.ratelimit.FailurePolicy;
import dev.ratelimit.internal.http.IpAddress;
import dev.ratelimit.internal.http.Percent;
import dev.ratelimit.internal.pattern.Glob;
import dev.ratelimit.internal.rule.Budget;
import dev.ratelimit.internal.rule.Budgets;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.Conditions;
import dev.ratelimit.internal.rule.Plan;
import dev.ratelimit.internal.rule.Policy;
import dev.ratelimit.internal.rule.RuleSettings;
import dev.ratelimit.internal.template.BucketKey;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.internal.template.PlaceholderValues;
import dev.ratelimit.internal.template.Signature;
import dev.ratelimit.internal.template.Template;
import dev.ratelimit.internal.text.Spelling;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeSet;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The buckets that a rule or policy charges for given raw values, found without a request.
 *
 * @param key what follows each budget's prefix
 */
public record NamedBudget(Budgets all, String key, @Nullable FailurePolicy onFailure) {

    /** Returns the budgets of the written limits. */
    public List<Budget> budgets() {
        return all.written();
    }

    /**
     * Finds a rule, or else a policy, whose key is then that of the rules that name it.
     *
     * @param rules the rules and annotations in force
     * @param values unescaped, by placeholder name, such as {@code user}, {@code ip} or {@code header.X-Api-Key}
     */
    public static NamedBudget find(
            RuleSettings settings, List<CompiledRule> rules, String name, Map<String, String> values) {
        for (CompiledRule rule : rules) {
            if (rule.name().equals(name)) {
                if (rule.exempt()) {
                    throw new IllegalArgumentException(rule + " is exempt, so it has no bucket");
                }
                return new NamedBudget(rule.allBudgets(), new Given(settings, values).key(rule), rule.onFailure());
            }
        }
        Policy policy = policy(settings, rules, name);
        List<CompiledRule> users = usersOf(policy, rules);
        // A bean that any of these rules names also sets the limits of the policy's buckets.
        Plan plan = users.stream()
                .map(CompiledRule::limitBean)
                .filter(Objects::nonNull)
                .findFirst()
                .map(policy.plan()::providedBy)
                .orElse(policy.plan());
        return new NamedBudget(
                new Policy(policy.name(), plan).budgets(name),
                policyKey(new Given(settings, values), name, users),
                null);
    }

    /** Returns the policy with a name that no rule has, or throws with the names that there are. */
    public static Policy policy(RuleSettings settings, List<CompiledRule> rules, String name) {
        Policy policy = settings.policies().get(name);
        if (policy == null) {
            TreeSet<String> known = new TreeSet<>(settings.policies().keySet());
            rules.forEach(rule -> known.add(rule.name()));
            throw new IllegalArgumentException(
                    "No rule or policy is named " + Spelling.quote(name) + "; " + Spelling.suggest(name, known));
        }
        return policy;
    }

    /** Returns the rules that charge a policy's buckets. A shadow rule has buckets of its own. */
    public static List<CompiledRule> usersOf(Policy policy, List<CompiledRule> rules) {
        return rules.stream()
                .filter(rule -> !rule.shadow() && policy.name().equals(rule.policy()))
                .toList();
    }

    private static String policyKey(Given given, String policy, List<CompiledRule> users) {
        if (users.isEmpty()) {
            return given.key(given.settings().template("{client}"));
        }
        TreeSet<String> keys = new TreeSet<>();
        List<String> refusals = new ArrayList<>();
        for (CompiledRule rule : users) {
            try {
                keys.add(given.key(rule));
            } catch (IllegalArgumentException e) {
                refusals.add("" + e.getMessage());
            }
        }
        if (keys.size() != 1) {
            throw new IllegalArgumentException(
                    keys.isEmpty()
                            ? refusals.get(0)
                            : "The rules that name policy " + Spelling.quote(policy)
                                    + " make different keys of these values; ask by a rule's name");
        }
        return keys.first();
    }

    private record Given(RuleSettings settings, Map<String, String> values) implements PlaceholderValues {

        String key(CompiledRule rule) {
            Template template = rule.key();
            if (template != null && !template.hasCaptures()) {
                return key(template);
            }
            Glob pattern = Objects.requireNonNull(rule.conditions().pattern());
            Signature signature = matchedSignature(rule, pattern);
            int[] bounds = Objects.requireNonNull(pattern.match(signature.text()));
            return template == null
                    ? signature.part(0, signature.text().length(), "")
                    : BucketKey.of(template, this, (star, lowered) -> signature.capture(bounds, star, "", lowered));
        }

        String key(Template template) {
            if (template.slots().isEmpty() && !values.isEmpty()) {
                throw new IllegalArgumentException("The key " + template + " is a constant, so it takes no values");
            }
            for (Template.Slot slot : template.slots()) {
                if (slot.alternatives().stream().allMatch(source -> get(source) == null) && client() == null) {
                    throw new IllegalArgumentException("The key " + template + " needs a value for "
                            + Conditions.join(slot.alternatives()).replace(",", " or ") + ", but there are only "
                            + values.keySet()
                            + (values.containsValue("") ? ", and an empty value counts as none" : ""));
                }
            }
            return BucketKey.of(template, this, (star, lowered) -> "");
        }

        /** Returns the shortest signature that the values fill completely and the pattern matches. */
        private Signature matchedSignature(CompiledRule rule, Glob pattern) {
            String whole = values.get("signature");
            Stream<Signature> signatures = whole != null
                    ? Stream.of(new Signature(whole, List.of()))
                    : settings.signatures().stream().map(template -> Signature.of(template, this));
            return signatures
                    .filter(one -> one.spans().stream().noneMatch(span -> span.content() == Signature.Content.MISSING))
                    .filter(one -> pattern.match(one.text()) != null)
                    .min(Comparator.comparingInt(one -> one.text().length()))
                    .orElseThrow(() ->
                            new IllegalArgumentException("The values " + values.keySet() + " make no signature that "
                                    + rule + " matches; the signatures are " + settings.signatures()));
        }

        @Override
        public @Nullable String get(Placeholder placeholder) {
            if (placeholder.kind() == Placeholder.Kind.IP) {
                return client();
            }
            return values.entrySet().stream()
                    .filter(value -> value.getKey().equalsIgnoreCase(placeholder.toString()))
                    .map(Map.Entry::getValue)
                    .filter(value -> !value.isEmpty())
                    .findFirst()
                    .orElse(null);
        }

        @Override
        public String standIn() {
            String address = client();
            if (address == null) {
                throw new IllegalArgumentException("The key needs more values than " + values.keySet());
            }
            return BucketKey.STAND_IN + Percent.value(address);
        }

        private @Nullable String client() {
            String written = values.get("ip");
            IpAddress address = IpAddress.parse(written);
            if (written != null && address == null) {
                throw new IllegalArgumentException(Spelling.quote(written) + " is not an IP address");
            }
            return address == null ? null : address.client(settings.ipv6Prefix());
        }
    }
}
