package dev.ratelimit.spring.internal.web.flow;

import dev.ratelimit.Decision;
import dev.ratelimit.internal.charge.Ledger;
import dev.ratelimit.internal.charge.Line;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.match.RuleMatcher;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.Count;
import dev.ratelimit.internal.template.Stage;
import dev.ratelimit.spring.RequestLimits;
import dev.ratelimit.spring.SuccessPredicate;
import dev.ratelimit.spring.internal.config.RulesInForce;
import dev.ratelimit.spring.internal.web.request.ServletRequestView;
import dev.ratelimit.spring.internal.web.response.Rejections;
import jakarta.servlet.AsyncEvent;
import jakarta.servlet.AsyncListener;
import jakarta.servlet.RequestDispatcher;
import jakarta.servlet.ServletRequest;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** One request's way past the points at which it is decided, through any number of dispatches. */
public final class Exchange implements RequestLimits {

    private static final String ATTRIBUTE = RequestLimits.class.getName();

    private final Enforcer enforcer;
    private final RulesInForce rules;
    private final ServletRequestView view;
    private final RuleMatcher search;
    private final Ledger ledger;
    private boolean matched;
    private boolean storeFailed;
    private boolean described = true;
    /** Set by a rejection, even in shadow mode, where enforcement would have charged nothing further. */
    private @Nullable Duration retryAfter;

    private volatile boolean watchingOutcome;
    private @Nullable Object earlierFailedLogin;

    Exchange(Enforcer enforcer, RulesInForce rules, HttpServletRequest request) {
        this.enforcer = enforcer;
        this.rules = rules;
        this.view = new ServletRequestView(request, enforcer, rules.extensions());
        this.search = rules.ruleSet().matcher(view);
        this.ledger = new Ledger(enforcer.limiter());
        request.setAttribute(ATTRIBUTE, this);
    }

    public static @Nullable Exchange of(ServletRequest request) {
        return request.getAttribute(ATTRIBUTE) instanceof Exchange exchange ? exchange : null;
    }

    boolean waitingForUser() {
        return search.waiting();
    }

    /** Decides the rules that a stage settles. Returns false once it has answered the request. */
    boolean passesRules(Stage stage, HttpServletRequest request, HttpServletResponse response) throws IOException {
        view.follow(request);
        return retryAfter != null || passes(search.advance(stage), request, response);
    }

    /** Decides a handler's annotations. Returns false once it has answered the request. */
    boolean passesAnnotations(List<CompiledRule> annotations, HttpServletRequest request, HttpServletResponse response)
            throws IOException {
        view.follow(request);
        return retryAfter != null || passes(search.annotations(annotations), request, response);
    }

    private boolean passes(List<Match> matches, HttpServletRequest request, HttpServletResponse response)
            throws IOException {
        if (matches.isEmpty()) {
            return true;
        }
        matched = true;
        boolean allowed = charge(matches);
        if (!watchingOutcome && ledger.dependsOnOutcome()) {
            watchingOutcome = true;
            earlierFailedLogin = enforcer.users().lastFailedLogin(request);
        }
        if (!allowed) {
            Line leading = Objects.requireNonNull(ledger.leading());
            Duration own = leading.decision().retryAfter();
            Duration earlier = leading.answered() ? ledger.waitForEarlierCharges() : Duration.ZERO;
            retryAfter = own.compareTo(earlier) >= 0 ? own : earlier;
            if (!enforcer.options().shadow()) {
                enforcer.rejections().send(request, response, leading, ledger.lines(), retryAfter);
                return false;
            }
        }
        describe(response);
        return true;
    }

    private boolean charge(List<Match> matches) {
        long before = ledger.storeNanos();
        boolean allowed = ledger.charge(matches, view::cost, enforcer);
        long nanos = ledger.storeNanos() - before;
        if (nanos > 0) {
            enforcer.tell(observer -> observer.onStoreCall(nanos));
        }
        if (!storeFailed && ledger.storeFailed()) {
            storeFailed = true;
            enforcer.tell(RequestObserver::onStoreFailure);
        }
        return allowed;
    }

    /** Writes the limit headers of a request that goes on. */
    void describe(HttpServletResponse response) {
        Line leading = ledger.leading();
        if (described && leading != null && leading.answered()) {
            Duration wait = retryAfter == null ? null : Rejections.wholeSeconds(retryAfter);
            enforcer.headers().write(response, leading.budget().label(), leading.decision(), ledger.lines(), wait);
        }
    }

    /** Leaves the headers to a rejection that application code threw. */
    public void stopDescribing() {
        described = false;
    }

    /** Ends the first dispatch. The outcome is known now, or when an asynchronous request completes. */
    void leave(HttpServletRequest request, HttpServletResponse response, boolean threw) {
        if (!matched && !search.waiting() && !search.excluded()) {
            enforcer.tell(RequestObserver::onNoMatch);
        }
        CompiledRule unreached = matched ? null : search.firstWaiting();
        if (unreached != null) {
            enforcer.tell(observer -> observer.onUnreached(unreached));
        }
        if (!watchingOutcome) {
            return;
        }
        if (threw || !request.isAsyncStarted()) {
            giveBack(request, response, threw);
        } else {
            request.getAsyncContext().addListener(new Completion(request, response));
        }
    }

    private void giveBack(HttpServletRequest request, HttpServletResponse response, boolean threw) {
        watchingOutcome = false;
        int status = threw ? HttpServletResponse.SC_INTERNAL_SERVER_ERROR : response.getStatus();
        boolean success = succeeded(request, status);
        ledger.chargeOnly(count -> (count.successBean() == null || threw)
                ? count.counts(status, success)
                : judge(count, request, response));
    }

    /**
     * Gives back before the client can have its answer, or its next request could find the tokens still taken. The end of
     * the request has the last word, and a success bean is asked only then.
     */
    void beforeSending(HttpServletRequest request, int status) {
        if (watchingOutcome) {
            boolean success = succeeded(request, status);
            ledger.chargeOnly(count -> count.successBean() != null || count.counts(status, success));
        }
    }

    private boolean succeeded(HttpServletRequest request, int status) {
        Object failedLogin = enforcer.users().lastFailedLogin(request);
        return status < 400 && (failedLogin == null || failedLogin.equals(earlierFailedLogin));
    }

    private boolean judge(Count count, HttpServletRequest request, HttpServletResponse response) {
        try {
            SuccessPredicate bean =
                    Objects.requireNonNull(rules.extensions().successes().get(count.successBean()));
            return count.counts(response.getStatus(), bean.isSuccess(request, response));
        } catch (RuntimeException e) {
            enforcer.failures().log("the success bean " + count.successBean(), e);
            return true;
        }
    }

    @Override
    public Optional<Decision> decision() {
        return Optional.ofNullable(ledger.leading()).map(Line::decision);
    }

    @Override
    public Optional<Decision> decision(String name) {
        return Optional.ofNullable(ledger.leading(line -> isNamed(line, name))).map(Line::decision);
    }

    @Override
    public boolean settle(String name, long realCost) {
        return ledger.settle(line -> isNamed(line, name), realCost);
    }

    private static boolean isNamed(Line line, String name) {
        return line.rule().name().equals(name)
                || name.equalsIgnoreCase(line.rule().policy());
    }

    private final class Completion implements AsyncListener {

        private final HttpServletRequest request;
        private final HttpServletResponse response;

        Completion(HttpServletRequest request, HttpServletResponse response) {
            this.request = request;
            this.response = response;
        }

        @Override
        public void onComplete(AsyncEvent event) {
            // An error after the response was committed leaves a status of 200 behind.
            boolean threw =
                    response.getStatus() < 400 && request.getAttribute(RequestDispatcher.ERROR_EXCEPTION) != null;
            giveBack(request, response, threw);
        }

        @Override
        public void onStartAsync(AsyncEvent event) {
            event.getAsyncContext().addListener(this);
        }

        @Override
        public void onTimeout(AsyncEvent event) {}

        @Override
        public void onError(AsyncEvent event) {}
    }
}
