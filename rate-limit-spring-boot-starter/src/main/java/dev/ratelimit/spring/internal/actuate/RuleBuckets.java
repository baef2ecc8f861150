package dev.ratelimit.spring.internal.actuate;

import dev.ratelimit.Bucket;
import dev.ratelimit.FailurePolicy;
import dev.ratelimit.Limit;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.internal.match.KeyShape;
import dev.ratelimit.internal.rule.Budget;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import java.time.Duration;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Finds the bucket behind a key. A store keeps no limits, so only the rules in force can say what a key means. */
final class RuleBuckets {

    /** A bucket, and the names of the rules that charge it. */
    record Found(RuleBucket target, List<String> rules) {

        Fields inspect() {
            Bucket bucket = target.bucket();
            return target.describe(bucket.state()).with("key", bucket.key()).with("rules", rules);
        }
    }

    private static final Pattern SUFFIX =
            Pattern.compile("\\w+:[^:@]+@(?:permits|q-(?<quota>\\w+)|(?<period>\\d{1,16})(?<unit>s|us)):");

    private final RuleRegistry registry;
    private final RateLimiter limiter;

    RuleBuckets(RuleRegistry registry, RateLimiter limiter) {
        this.registry = registry;
        this.limiter = limiter;
    }

    Found find(@Nullable String key) {
        if (key == null || key.isEmpty()) {
            throw new IllegalArgumentException("Give the bucket's key, as explain and the most rejected keys show it");
        }
        Set<String> prefixes = new HashSet<>();
        List<String> rules = new ArrayList<>();
        Budget owner = null;
        String limitBean = null;
        String expected = null;
        for (CompiledRule rule : registry.current().all()) {
            for (Budget budget : candidates(rule, key)) {
                if (!owns(budget, key)) {
                    continue;
                }
                if (KeyShape.isPossible(rule, budget, key)) {
                    prefixes.add(budget.keyPrefix());
                    rules.add(rule.name());
                    owner = budget;
                    limitBean = limitBean == null ? rule.limitBean() : limitBean;
                } else {
                    expected = KeyShape.describe(rule, budget);
                }
            }
        }
        if (owner == null && expected != null) {
            throw new IllegalArgumentException(
                    "No request has this key. The rule's keys are " + expected + "; explain gives a request's keys");
        }
        if (owner == null || prefixes.size() > 1) {
            throw new IllegalArgumentException(
                    owner == null
                            ? "No rule in force has the key " + Spelling.quote(key) + "; explain gives a request's keys"
                            : "This shortened key could belong to several limits; give its rule a shorter name");
        }
        return new Found(new RuleBucket(of(key, owner), owner.ban(), limitBean), rules);
    }

    /** Returns a bucket that never falls back on insurance, since what is done there would hold on no other instance. */
    private Bucket of(String key, Budget budget) {
        return limiter.bucket(key, budget.limit()).onFailure(FailurePolicy.CLOSED);
    }

    /** A bean may give limits of kinds and periods that are not written, and lift a written hard block. */
    private static List<Budget> candidates(CompiledRule rule, String key) {
        if (rule.limitBean() == null) {
            return rule.budgets();
        }
        List<Budget> written =
                rule.budgets().stream().filter(budget -> owns(budget, key)).toList();
        if (!written.isEmpty() && !written.get(0).limit().isHardBlock()) {
            return written;
        }
        Limit standIn =
                written.isEmpty() ? standIn(key) : aboveZero(written.get(0).limit());
        return standIn == null ? List.of() : rule.allBudgets().provided(List.of(standIn));
    }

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
