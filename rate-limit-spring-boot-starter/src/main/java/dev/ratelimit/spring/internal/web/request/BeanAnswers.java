package dev.ratelimit.spring.internal.web.request;

import dev.ratelimit.internal.match.BodyProblem;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.rule.Budget;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.Count;
import dev.ratelimit.internal.rule.Counting;
import dev.ratelimit.spring.RequestSignatures;
import dev.ratelimit.spring.internal.config.BeanFailures;
import dev.ratelimit.spring.internal.config.ExtensionBeans;
import dev.ratelimit.spring.internal.config.LimitProviders;
import dev.ratelimit.spring.internal.config.ProvidedLimits;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;

/** What the application's beans say about one request. Each is asked once, and one that throws is logged and done without. */
public final class BeanAnswers {

    /** Above every capacity, and within what a charge accepts. */
    private static final long MAX_COST = 1_000_000_000_000L;

    /** Stands for the name of the one bean that has none here. */
    private static final String SIGNATURES = "";

    private final ExtensionBeans beans;
    private final BeanFailures failures;
    private final ProvidedLimits limits;
    private final Map<String, String> placeholders = new HashMap<>(4);
    private final Map<Match, Long> costs = new HashMap<>(4);
    private @Nullable List<String> signatures;

    /** By the bean's name: why it could not read the body. Going on without its answer would be the client's choice. */
    private final Map<String, BodyProblem> problems = new HashMap<>(0);

    BeanAnswers(ExtensionBeans beans, LimitProviders providers, BeanFailures failures) {
        this.beans = beans;
        this.failures = failures;
        this.limits = new ProvidedLimits(providers);
    }

    String placeholder(String name, HttpServletRequest request) {
        return placeholders.computeIfAbsent(name, first -> {
            try {
                String value = ask(
                        name,
                        request,
                        () -> Objects.requireNonNull(beans.placeholders().get(name))
                                .value(request));
                return value == null ? "" : value;
            } catch (Exception e) {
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
                signatures = List.copyOf(ask(SIGNATURES, request, () -> bean.signatures(request)));
            } catch (Exception e) {
                failures.log("the RequestSignatures bean", e);
            }
        }
        return signatures;
    }

    @Nullable
    List<Budget> budgets(Match written, HttpServletRequest request) {
        String name = Objects.requireNonNull(written.rule().limitBean());
        return limits.budgets(
                written,
                () -> ask(
                        name,
                        request,
                        () -> Objects.requireNonNull(beans.limits().get(name)).limits(request)));
    }

    private <T extends @Nullable Object> T ask(String name, HttpServletRequest request, Callable<T> bean)
            throws Exception {
        return SharedBody.lend(request, bean, problem -> problems.put(name, problem));
    }

    @Nullable
    BodyProblem problemOf(CompiledRule rule) {
        BodyProblem problem =
                problems.isEmpty() || rule.conditions().pattern() == null ? null : problems.get(SIGNATURES);
        for (int i = 0; i < rule.requestBeans().size() && problem == null; i++) {
            problem = problems.get(rule.requestBeans().get(i));
        }
        return problem;
    }

    long cost(Match written, HttpServletRequest request) {
        return costs.computeIfAbsent(written, first -> {
            String name = Objects.requireNonNull(written.rule().costBean());
            try {
                long cost = ask(
                        name,
                        request,
                        () -> Objects.requireNonNull(beans.costs().get(name)).cost(request));
                if (cost < 0) {
                    throw new IllegalArgumentException("A cost must not be negative, but is " + cost);
                }
                return Math.min(cost, MAX_COST);
            } catch (Exception e) {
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
        Map<String, Optional<Boolean>> verdicts = new HashMap<>(2);
        for (Match match : matches) {
            Counting counting = match.rule().counting();
            for (Count count : List.of(counting.ofRates(), counting.ofQuotas())) {
                String bean = count.successBean();
                if (bean != null && match.isLimited() && !match.budgets().isEmpty()) {
                    Optional<Boolean> success =
                            verdicts.computeIfAbsent(bean, name -> isSuccess(name, request, response));
                    counted.put(
                            count,
                            success.map(verdict -> count.counts(response.getStatus(), verdict))
                                    .orElse(true));
                }
            }
        }
        return counted;
    }

    private Optional<Boolean> isSuccess(String name, HttpServletRequest request, HttpServletResponse response) {
        try {
            return Optional.of(
                    Objects.requireNonNull(beans.successes().get(name)).isSuccess(request, response));
        } catch (Exception e) {
            failures.log("the success bean " + name, e);
            return Optional.empty();
        }
    }
}
