package dev.ratelimit.spring.internal.actuate;

import dev.ratelimit.Bucket;
import dev.ratelimit.BucketState;
import dev.ratelimit.FailurePolicy;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.internal.match.KeyShape;
import dev.ratelimit.internal.rule.Budget;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import dev.ratelimit.spring.internal.web.response.LimitHeaders;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Finds the bucket behind a key. A store keeps no limits, so only the rules in force can say what a key means. */
final class RuleBuckets {

    /** A bucket, and the names of the rules that charge it. */
    record Found(Bucket bucket, List<String> rules) {

        Fields inspect() {
            return describe(bucket.state()).with("key", bucket.key()).with("rules", rules);
        }
    }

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
        String expected = null;
        for (CompiledRule rule : registry.current().all()) {
            for (Budget budget : rule.budgets()) {
                if (!owns(budget, key)) {
                    continue;
                }
                if (KeyShape.isPossible(rule, budget, key)) {
                    prefixes.add(budget.keyPrefix());
                    rules.add(rule.name());
                    owner = budget;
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
        return new Found(of(key, owner), rules);
    }

    /** Returns a bucket that never falls back on insurance, since what is done there would hold on no other instance. */
    private Bucket of(String key, Budget budget) {
        return limiter.bucket(key, budget.limit()).onFailure(FailurePolicy.CLOSED);
    }

    static Fields describe(BucketState state) {
        return new Fields()
                .with("limit", state.limit().toString())
                .with("capacity", state.limit().capacity())
                .with("tokens", state.tokens())
                .with("secondsUntilFull", LimitHeaders.seconds(state.timeUntilFull()))
                .with("blockedUntil", state.blockedUntil().orElse(null))
                .with("overridden", state.overridden())
                .with("overriddenUntil", state.overriddenUntil().orElse(null));
    }

    private static boolean owns(Budget budget, String key) {
        // A long key is cut and ends in "#" and a digest, and the cut may fall inside a long prefix.
        int cut = key.lastIndexOf('#');
        return key.startsWith(budget.keyPrefix())
                || (cut > 0 && budget.keyPrefix().regionMatches(0, key, 0, cut));
    }
}
