package dev.ratelimit.spring.internal.actuate;

import dev.ratelimit.Bucket;
import dev.ratelimit.FailurePolicy;
import dev.ratelimit.Limit;
import dev.ratelimit.internal.fleet.Fleet;
import dev.ratelimit.internal.limiter.BucketHandle;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.match.KeyShape;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.rule.Budget;
import dev.ratelimit.internal.rule.Budgets;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.template.KeyParts;
import dev.ratelimit.internal.template.Template;
import dev.ratelimit.internal.text.Keys;
import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.spring.internal.config.LimitProviders;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import java.time.Duration;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Supplier;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Finds the bucket behind a key. A store keeps no limits, so only the rules in force can say what a key means. */
final class RuleBuckets {

    /**
     * A bucket, and the names of the rules that charge it.
     *
     * @param inShadow whether none of them rejects anything
     * @param siblings the other buckets that a block must go to, since a bean decides which of them the customer has
     */
    record Found(RuleBucket target, List<String> rules, boolean inShadow, Supplier<List<RuleBucket>> siblings) {

        Fields inspect() {
            Bucket bucket = target.bucket();
            return target.describe(bucket.state()).with("key", bucket.key()).with("rules", rules);
        }
    }

    private record Owner(CompiledRule rule, Budget budget) {}

    private static final Pattern SUFFIX =
            Pattern.compile("\\w+:[^:@]+@(?:permits|q-(?<quota>\\w+)|(?<period>\\d{1,16})(?<unit>s|us)):");

    private final RuleRegistry registry;
    private final Limiter limiter;
    private final LimitProviders providers;
    private final Fleet fleet;
    private final boolean allInShadow;

    RuleBuckets(RuleRegistry registry, Limiter limiter, LimitProviders providers, Fleet fleet, boolean allInShadow) {
        this.fleet = fleet;
        this.allInShadow = allInShadow;
        this.registry = registry;
        this.limiter = limiter;
        this.providers = providers;
    }

    Found find(@Nullable String key) {
        if (key == null || key.isEmpty()) {
            throw new IllegalArgumentException("Give the bucket's key, as explain and the most rejected keys show it");
        }
        // These start the keys of buckets that are kept apart, and always have a rule's written limits.
        String apart = Stream.of(Match.FAILED_LOGINS_PREFIX, Budgets.FALLBACK)
                .filter(key::startsWith)
                .findFirst()
                .orElse("");
        String plain = key.substring(apart.length());
        List<Owner> owners = owners(key, plain, !apart.isEmpty());
        List<String> rules = owners.stream().map(owner -> owner.rule().name()).toList();
        Owner owner = owners.stream()
                .filter(one -> one.rule().limitBean() != null)
                .findFirst()
                .orElse(owners.get(0));
        CompiledRule rule = owner.rule();
        boolean inShadow = allInShadow || rule.shadow();
        if (rule.limitBean() == null || apart.equals(Match.FAILED_LOGINS_PREFIX)) {
            return new Found(asWritten(key, rule, owner.budget()), rules, inShadow, List::of);
        }
        if (Keys.looksShortened(key)) {
            return new Found(provided(key, rule, owner.budget(), List.of()), rules, inShadow, List::of);
        }
        String customer = plain.substring(owner.budget().keyPrefix().length());
        List<Budget> own = ownBudgets(rule, customer);
        return new Found(
                apart.isEmpty() ? provided(key, rule, owner.budget(), own) : asWritten(key, rule, owner.budget()),
                rules,
                inShadow,
                () -> blockable(rule)
                        .filter(budget -> !key.equals(budget.keyPrefix() + customer))
                        .map(budget -> provided(budget.keyPrefix() + customer, rule, budget, own))
                        .toList());
    }

    private List<Owner> owners(String key, String plain, boolean onlyWritten) {
        List<Owner> owners = new ArrayList<>();
        String expected = null;
        for (CompiledRule rule : registry.current().all()) {
            for (Budget budget : onlyWritten ? rule.budgets() : candidates(rule, plain)) {
                if (owns(budget, plain) && (Keys.looksShortened(key) || KeyShape.isPossible(rule, budget, plain))) {
                    owners.add(new Owner(rule, budget));
                } else if (owns(budget, plain)) {
                    expected = KeyShape.describe(rule, budget);
                }
            }
        }
        if (owners.isEmpty()) {
            throw new IllegalArgumentException((expected == null
                            ? "No rule in force has the key " + Spelling.quote(key)
                            : "No request has this key. The rule's keys are " + expected)
                    + "; explain gives a request's keys");
        }
        if (owners.stream().map(owner -> owner.budget().keyPrefix()).distinct().count() > 1) {
            throw new IllegalArgumentException(
                    "This shortened key could belong to several limits; give its rule a shorter name");
        }
        return owners;
    }

    /** Returns none if the bean does not know them. */
    private List<Budget> ownBudgets(CompiledRule rule, String customer) {
        Template template = rule.key();
        Map<String, String> values = template == null ? Map.of() : KeyParts.parse(template, customer);
        return Objects.requireNonNullElse(providers.lookUp(registry.current().extensions(), rule, values), List.of());
    }

    private RuleBucket asWritten(String key, CompiledRule rule, Budget budget) {
        return new RuleBucket(of(key, inForce(rule, budget)).metered(budget.usage()), budget.ban(), null, false);
    }

    private RuleBucket provided(String key, CompiledRule rule, Budget budget, List<Budget> own) {
        for (Budget known : own) {
            if (known.keyPrefix().equals(budget.keyPrefix()) && !known.limit().isHardBlock()) {
                return new RuleBucket(
                        of(key, inForce(rule, known)).metered(known.usage()), known.ban(), rule.limitBean(), false);
            }
        }
        Limit standIn = budget.limit().isHardBlock() ? aboveZero(budget.limit()) : budget.limit();
        if (standIn.kind() == Limit.Kind.QUOTA) {
            // A write stores the capacity that it is made under, and requests go by that while the bean fails.
            standIn = standIn.withCapacity(
                    of(key, standIn).storedQuota().orElse(standIn).capacity());
        }
        return new RuleBucket(of(key, standIn).metered(budget.usage()), budget.ban(), rule.limitBean(), true);
    }

    private Limit inForce(CompiledRule rule, Budget budget) {
        return fleet.ruleChanges().scale(rule, budget).limit();
    }

    /** Returns a bucket that never falls back on insurance, since what is done there would hold on no other instance. */
    private BucketHandle of(String key, Limit limit) {
        return limiter.bucket(key, limit).onFailure(FailurePolicy.CLOSED);
    }

    /** A bean may give limits of kinds and periods that are not written. */
    private static List<Budget> candidates(CompiledRule rule, String key) {
        if (rule.limitBean() == null) {
            return rule.budgets();
        }
        List<Budget> fixed =
                blockable(rule).filter(budget -> owns(budget, key)).limit(1).toList();
        if (!fixed.isEmpty()) {
            return fixed;
        }
        Limit standIn = standIn(key);
        return standIn == null ? List.of() : rule.allBudgets().provided(List.of(standIn));
    }

    /** Returns the budgets of which every customer of a rule with a limit bean has at least one. */
    private static Stream<Budget> blockable(CompiledRule rule) {
        return Stream.concat(
                rule.budgets().stream(), Stream.of(rule.allBudgets().ofBlocks()));
    }

    /** A bean may lift a written hard block. */
    private static Limit aboveZero(Limit limit) {
        return limit.kind() == Limit.Kind.RATE ? Limit.tokenBucket(1, limit.window()) : limit.withCapacity(1);
    }

    /** Returns some limit of the kind and period that a key names. */
    private static @Nullable Limit standIn(String key) {
        Matcher suffix = SUFFIX.matcher(key);
        if (!suffix.lookingAt()) {
            return null;
        }
        if (suffix.group("quota") != null) {
            return Limit.quota("1/" + suffix.group("quota"));
        }
        if (suffix.group("period") == null) {
            return Limit.concurrency(1);
        }
        ChronoUnit unit = suffix.group("unit").equals("s") ? ChronoUnit.SECONDS : ChronoUnit.MICROS;
        return Limit.tokenBucket(1, Duration.of(Long.parseLong(suffix.group("period")), unit));
    }

    private static boolean owns(Budget budget, String key) {
        // A long key is cut and ends in "#" and a digest, and the cut may fall inside a long prefix.
        int cut = key.lastIndexOf('#');
        return key.startsWith(budget.keyPrefix())
                || (cut > 0 && budget.keyPrefix().regionMatches(0, key, 0, cut));
    }
}
