package dev.ratelimit.spring.internal.usage;

import dev.ratelimit.Limit;
import dev.ratelimit.Source;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.rule.Budget;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.spring.internal.StartupWarnings;
import dev.ratelimit.spring.internal.config.RulesInForce;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;

/** Warns where a long quota would not outlast a restart, and where a file is named but not used. */
public final class RestartWarnings {

    private static final int MAX_NAMED = 3;

    private RestartWarnings() {}

    public static void check(RulesInForce rules, Limiter limiter, boolean fileIsNamed, StartupWarnings all) {
        List<String> warnings = new ArrayList<>();
        if (fileIsNamed && (limiter.source() != Source.MEMORY || !limiter.outlastsRestart())) {
            warnings.add("rate-limit.memory.file is not used, since the limits are kept in "
                    + (limiter.source() == Source.MEMORY
                            ? "the application's own RateLimiter bean; call file() on its builder"
                            : "Redis; remove it"));
        }
        List<CompiledRule> forgetful = limiter.outlastsRestart()
                ? List.of()
                : rules.all().stream().filter(RestartWarnings::mustRemember).toList();
        if (!forgetful.isEmpty()) {
            warnings.add(
                    "the quotas of "
                            + forgetful.stream()
                                    .limit(MAX_NAMED)
                                    .map(CompiledRule::toString)
                                    .collect(Collectors.joining(", "))
                            + (forgetful.size() > MAX_NAMED ? " and " + (forgetful.size() - MAX_NAMED) + " more" : "")
                            + " are only in memory, so a restart forgets what everyone has used; set rate-limit.memory.file, or use Redis");
        }
        all.replace(RestartWarnings.class, warnings);
    }

    private static boolean mustRemember(CompiledRule rule) {
        return !rule.shadow()
                && (rule.allBudgets().plan().billing().usage().keepMicros() > 0
                        || rule.budgets().stream()
                                .map(Budget::limit)
                                .anyMatch(limit -> limit.kind() == Limit.Kind.QUOTA
                                        && !limit.isHardBlock()
                                        && limit.window().toDays() >= 1));
    }
}
