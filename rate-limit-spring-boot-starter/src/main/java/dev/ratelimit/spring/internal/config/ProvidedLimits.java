package dev.ratelimit.spring.internal.config;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.rule.Budget;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;

/** What the {@link LimitProvider} beans say about one request. Each is asked once, even if it throws. Not thread-safe. */
public final class ProvidedLimits {

    private final LimitProviders providers;
    private final Map<String, Callable<List<Limit>>> answers = new HashMap<>(2);
    private final Map<Match, Optional<List<Budget>>> served = new HashMap<>(2);

    public ProvidedLimits(LimitProviders providers) {
        this.providers = providers;
    }

    /** Returns the budgets for a match, or null if they are unknown since its bean has failed. */
    public @Nullable List<Budget> budgets(Match written, Callable<@Nullable List<Limit>> bean) {
        return served.computeIfAbsent(
                        written,
                        first -> Optional.ofNullable(providers.ofRequest(
                                written, answers.computeIfAbsent(written.rule().limitBean(), name -> askOnce(bean)))))
                .orElse(null);
    }

    private static Callable<List<Limit>> askOnce(Callable<@Nullable List<Limit>> bean) {
        try {
            List<Limit> limits = Objects.requireNonNullElse(bean.call(), List.of());
            return () -> limits;
        } catch (Exception e) {
            return () -> {
                throw e;
            };
        }
    }

    /** After a late login a new key is another customer's, whose bucket must not get a stranger's limits. */
    public void callerChanged() {
        answers.clear();
    }
}
