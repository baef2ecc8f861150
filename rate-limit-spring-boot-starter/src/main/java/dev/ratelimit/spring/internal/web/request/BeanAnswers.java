package dev.ratelimit.spring.internal.web.request;

import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.rule.Budget;
import dev.ratelimit.internal.rule.Count;
import dev.ratelimit.spring.RequestSignatures;
import dev.ratelimit.spring.SuccessPredicate;
import dev.ratelimit.spring.internal.config.BeanFailures;
import dev.ratelimit.spring.internal.config.ExtensionBeans;
import dev.ratelimit.spring.internal.config.ProvidedLimits;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** What the application's beans say about one request. Each is asked once, and one that throws is logged and done without. */
public final class BeanAnswers {

    /** Above every capacity, and within what a charge accepts. */
    private static final long MAX_COST = 1_000_000_000_000L;

    private final ExtensionBeans beans;
    private final BeanFailures failures;
    private final ProvidedLimits limits;
    private final Map<String, String> placeholders = new HashMap<>(4);
    private final Map<Match, Long> costs = new HashMap<>(4);
    private @Nullable List<String> signatures;

    BeanAnswers(ExtensionBeans beans, BeanFailures failures) {
        this.beans = beans;
        this.failures = failures;
        this.limits = new ProvidedLimits(beans, failures);
    }

    String placeholder(String name, HttpServletRequest request) {
        return placeholders.computeIfAbsent(name, first -> {
            try {
                String value =
                        Objects.requireNonNull(beans.placeholders().get(name)).value(request);
                return value == null ? "" : value;
            } catch (RuntimeException e) {
                failures.log("the placeholder {" + name + "}", e);
                return "";
            }
        });
    }

    @Nullable
    List<String> signatures(HttpServletRequest request) {
        RequestSignatures bean = beans.signatures();
        if (bean != null && signatures == null) {
            try {
                signatures = List.copyOf(bean.signatures(request));
            } catch (RuntimeException e) {
                failures.log("the RequestSignatures bean", e);
            }
        }
        return signatures;
    }

    List<Budget> budgets(Match written, HttpServletRequest request) {
        return limits.budgets(written, request);
    }

    long cost(Match written, HttpServletRequest request) {
        return costs.computeIfAbsent(written, first -> {
            String name = written.rule().costBean();
            try {
                long cost = Objects.requireNonNull(beans.costs().get(name)).cost(request);
                if (cost < 0) {
                    throw new IllegalArgumentException("A cost must not be negative, but is " + cost);
                }
                return Math.min(cost, MAX_COST);
            } catch (RuntimeException e) {
                failures.log("the cost bean " + name, e);
                return written.cost();
            }
        });
    }

    /** Asks again for the placeholders and signatures that were read, and tells whether any answer is another now. */
    boolean askAgain(HttpServletRequest request) {
        Map<String, String> before = Map.copyOf(placeholders);
        List<String> signaturesBefore = signatures;
        placeholders.clear();
        signatures = null;
        before.keySet().forEach(name -> placeholder(name, request));
        return !placeholders.equals(before)
                || (signaturesBefore != null && !signaturesBefore.equals(signatures(request)));
    }

    void callerChanged() {
        limits.callerChanged();
    }

    /** Asks the success beans of these matches whether the response is charged. It is if a bean fails. */
    public Map<Count, Boolean> judge(List<Match> matches, HttpServletRequest request, HttpServletResponse response) {
        Map<Count, Boolean> counted = new HashMap<>(2);
        for (Match match : matches) {
            if (match.count().successBean() != null && !match.budgets().isEmpty()) {
                counted.computeIfAbsent(match.count(), count -> counts(count, request, response));
            }
        }
        return counted;
    }

    private boolean counts(Count count, HttpServletRequest request, HttpServletResponse response) {
        try {
            SuccessPredicate bean = Objects.requireNonNull(beans.successes().get(count.successBean()));
            return count.counts(response.getStatus(), bean.isSuccess(request, response));
        } catch (RuntimeException e) {
            failures.log("the success bean " + count.successBean(), e);
            return true;
        }
    }
}
