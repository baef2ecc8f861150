package dev.ratelimit.spring.internal.web.flow;

import dev.ratelimit.Decision;
import dev.ratelimit.internal.charge.BudgetDecision;
import dev.ratelimit.internal.charge.Facts;
import dev.ratelimit.internal.charge.Facts.Milestone;
import dev.ratelimit.internal.charge.RequestCharges;
import dev.ratelimit.internal.match.BodyProblem;
import dev.ratelimit.internal.match.Matches;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.spring.RequestLimits;
import dev.ratelimit.spring.internal.web.request.ServletRequestView;
import dev.ratelimit.spring.internal.web.response.HeaderOwners;
import dev.ratelimit.spring.internal.web.response.Rejections;
import dev.ratelimit.spring.internal.web.response.WatchedResponse;
import jakarta.servlet.DispatcherType;
import jakarta.servlet.ServletRequest;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.time.Duration;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** Takes one servlet request through its checkpoints, in any number of dispatches, and writes what they decide. */
final class Exchange implements RequestLimits {

    private static final String ATTRIBUTE = RequestLimits.class.getName();

    final ServletRequestView view;
    final Ending ending;

    private final Exchanges shared;
    private final RequestCharges charges;
    private final HeaderOwners headers;
    private final boolean watchesOutput;

    /** A handler's task and the server both report on a request. Not a monitor, which would pin a virtual thread. */
    private final ReentrantLock updating = new ReentrantLock();

    private Matches matches;

    Exchange(Exchanges shared, ServletRequestView view, Matches matches, boolean watchesOutput) {
        this.shared = shared;
        this.view = view;
        this.matches = matches;
        this.watchesOutput = watchesOutput;
        this.charges = new RequestCharges(shared.charging(), shared.observer());
        this.headers = new HeaderOwners(shared.headers());
        this.ending = new Ending(this, charges);
    }

    void attachTo(HttpServletRequest request) {
        request.setAttribute(ATTRIBUTE, this);
    }

    static @Nullable Exchange of(ServletRequest request) {
        return request.getAttribute(ATTRIBUTE) instanceof Exchange exchange ? exchange : null;
    }

    /** Begins a dispatch. Like each method that starts with "passes", it returns false once it has answered the request. */
    boolean passesFirstFilter(HttpServletRequest request, HttpServletResponse response) throws IOException {
        if (request.getDispatcherType() == DispatcherType.ERROR) {
            // Some servers clear the headers on the way to the error page.
            describe(request, response);
        }
        return request.getDispatcherType() != DispatcherType.REQUEST || passes(same -> same, request, response);
    }

    boolean passesAfterAuthentication(HttpServletRequest request, HttpServletResponse response) throws IOException {
        return !matches.waitsForUser() || passes(Matches::withUser, request, response);
    }

    boolean passesAfterLateLogin(HttpServletRequest request, HttpServletResponse response) throws IOException {
        view.follow(request);
        return !view.callerChanged() || passes(Matches::withUser, request, response);
    }

    /** A checkpoint: matches the request with one more fact, and charges what it now owes. */
    boolean passes(UnaryOperator<Matches> newFact, HttpServletRequest request, HttpServletResponse response)
            throws IOException {
        if (charges.stopped()) {
            return true;
        }
        view.follow(request);
        Matches now = newFact.apply(matches);
        matches = now;
        if (now.bodyProblem() != null && !shared.charging().shadow()) {
            refuseBody(now.bodyProblem(), request, response);
            return false;
        }
        if (!now.all().equals(charges.facts().matches())) {
            learn(facts -> facts.matching(now.all()));
            ending.afterCheckpoint(request);
            if (charges.rejected()) {
                reject(request, response);
                return false;
            }
            describe(request, response);
        }
        return !now.waitsForBody() || passes(Matches::withBody, request, response);
    }

    /** Brings the store into line with a new fact, and waits for that. */
    void learn(UnaryOperator<Facts> news) {
        updating.lock();
        try {
            charges.update(news.apply(charges.facts()));
        } finally {
            updating.unlock();
        }
    }

    private void reject(HttpServletRequest request, HttpServletResponse response) throws IOException {
        ending.endRequest();
        BudgetDecision leading = Objects.requireNonNull(charges.leading());
        shared.rejections()
                .send(request, response, leading, charges.decisions(), Objects.requireNonNull(charges.retryAfter()));
    }

    private void refuseBody(BodyProblem problem, HttpServletRequest request, HttpServletResponse response)
            throws IOException {
        learn(facts -> facts.with(Milestone.BODY_REFUSED));
        if (problem == BodyProblem.TOO_LARGE) {
            shared.rejections().sendTooLarge(request, response, view.bodyExcess());
        } else {
            shared.rejections().sendBodyLost(request, response);
        }
    }

    /** Writes the limit headers of a request that goes on, unless they belong to a rejection that the application threw. */
    private void describe(HttpServletRequest request, HttpServletResponse response) {
        if (Rejections.answeredThrown(request)) {
            return;
        }
        BudgetDecision leading = charges.leading();
        if (leading == null || !leading.answered()) {
            headers.withdraw(response);
        } else {
            Duration retryAfter = charges.retryAfter();
            Duration wait = retryAfter == null ? null : Rejections.wholeSeconds(retryAfter);
            headers.write(response, leading.budget().label(), leading.decision(), charges.decisions(), wait);
        }
    }

    /** Returns the response to give the application. An asynchronous dispatch goes on with the one that it had. */
    HttpServletResponse watch(HttpServletRequest request, HttpServletResponse response) {
        DispatcherType type = request.getDispatcherType();
        if (type == DispatcherType.ASYNC) {
            return response;
        }
        // An excluded request may yet be charged for a failed login, even where no rule counts outcomes.
        boolean mayMatter = watchesOutput || ending.awaitsOutcome() || (matches.excluded() && matches.waitsForUser());
        return type == DispatcherType.REQUEST && mayMatter
                ? ending.watch(request, response, headers)
                : new WatchedResponse(request, response, headers, null);
    }

    /** Ends a dispatch. */
    void leave(HttpServletRequest request, HttpServletResponse response, boolean threw) {
        if (request.getDispatcherType() == DispatcherType.REQUEST) {
            CompiledRule unreached = matches.unreached();
            if (unreached != null) {
                shared.observer().onUnreached(unreached);
            } else if (matches.unmatched()) {
                shared.observer().onNoMatch();
            }
        }
        ending.leave(request, response, threw);
    }

    @Override
    public Optional<Decision> decision() {
        return Optional.ofNullable(charges.leading()).map(BudgetDecision::decision);
    }

    @Override
    public Optional<Decision> decision(String name) {
        return Optional.ofNullable(charges.leading(one -> isNamed(one, name))).map(BudgetDecision::decision);
    }

    @Override
    public boolean settle(String name, long realCost) {
        updating.lock();
        try {
            return charges.settle(one -> isNamed(one, name), realCost);
        } finally {
            updating.unlock();
        }
    }

    private static boolean isNamed(BudgetDecision one, String name) {
        return !one.match().onlyFailedLogins()
                && (one.rule().name().equals(name)
                        || name.equalsIgnoreCase(one.rule().policy()));
    }
}
