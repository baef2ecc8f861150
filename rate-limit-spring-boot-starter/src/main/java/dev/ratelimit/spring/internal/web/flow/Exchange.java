package dev.ratelimit.spring.internal.web.flow;

import dev.ratelimit.Decision;
import dev.ratelimit.internal.charge.BudgetDecision;
import dev.ratelimit.internal.charge.Facts;
import dev.ratelimit.internal.charge.Facts.Milestone;
import dev.ratelimit.internal.charge.Outcome;
import dev.ratelimit.internal.charge.RequestCharges;
import dev.ratelimit.internal.charge.RuleResult;
import dev.ratelimit.internal.match.BodyProblem;
import dev.ratelimit.internal.match.Matches;
import dev.ratelimit.internal.match.Ranking;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.shedding.Ticket;
import dev.ratelimit.spring.RequestLimits;
import dev.ratelimit.spring.internal.Verdict;
import dev.ratelimit.spring.internal.web.request.BodyKinds;
import dev.ratelimit.spring.internal.web.request.ServletRequestView;
import dev.ratelimit.spring.internal.web.response.HeaderOwners;
import dev.ratelimit.spring.internal.web.response.LimitHeaders;
import dev.ratelimit.spring.internal.web.response.Rejections;
import dev.ratelimit.spring.internal.web.response.WatchedResponse;
import dev.ratelimit.spring.internal.web.shed.Shedding;
import dev.ratelimit.spring.internal.web.shed.UploadingRequest;
import jakarta.servlet.DispatcherType;
import jakarta.servlet.ServletRequest;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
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
    private final LoginProgress login;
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
        this.login = new LoginProgress(view);
        this.ending = new Ending(this, charges, login, shared.observer());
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
        login.passSecurity();
        noteLogin(request);
        return !matches.waitsForUser() || passes(Matches::withUser, request, response);
    }

    boolean passesAfterLateLogin(HttpServletRequest request, HttpServletResponse response) throws IOException {
        view.follow(request);
        noteLogin(request);
        return !view.callerChanged() || passes(Matches::withUser, request, response);
    }

    private void noteLogin(HttpServletRequest request) {
        if (charges.facts().countsLogins() && !charges.facts().has(Milestone.AUTHENTICATED)) {
            learn(facts -> login.addTo(facts, request));
        }
    }

    /** A checkpoint: matches the request with one more fact, and charges what it now owes. */
    boolean passes(UnaryOperator<Matches> newFact, HttpServletRequest request, HttpServletResponse response)
            throws IOException {
        if (charges.stopped()) {
            return true;
        }
        view.follow(request);
        Matches now = newFact.apply(matches);
        BodyProblem problem = shared.charging().shadow() ? null : now.bodyProblem();
        if (Rejections.isIncluded(request)) {
            return problem == null && passesInclude(now, request);
        }
        matches = now;
        if (problem != null) {
            refuseBody(problem, request, response);
            return false;
        }
        if (!now.all().equals(charges.facts().matches())) {
            learn(facts -> login.addTo(facts.matching(now.all()), request));
            ending.afterCheckpoint(request);
            if (charges.rejected()) {
                reject(request, response);
                return false;
            }
            describe(request, response);
        }
        return !now.waitsForBody() || passes(Matches::withBody, request, response);
    }

    /**
     * The last checkpoint. It comes when the user and the handler are known, since either may give the priority, and after the
     * limits, so that a client who is over its own is told that.
     */
    boolean passesShedding(
            Object route, List<CompiledRule> annotations, HttpServletRequest request, HttpServletResponse response)
            throws IOException {
        Shedding shedding = shared.shedding();
        if (shedding == null
                || request.getDispatcherType() != DispatcherType.REQUEST
                || ending.ticket() != null
                || shedding.spares(matches)) {
            return true;
        }
        view.follow(request);
        Ranking ranking = matches.ranking(annotations);
        Ticket ticket = shedding.tryAdmit(route, ranking, matches);
        if (ticket == null || ticket.wouldBeShed()) {
            shared.observer().onShed(ranking.priority(), ticket != null);
        }
        if (ticket != null) {
            ending.hold(ticket);
            return true;
        }
        Outcome outcome = Outcome.beforeSending(HttpServletResponse.SC_SERVICE_UNAVAILABLE, login.hasFailed(request));
        learn(facts -> facts.with(Milestone.SHED).with(outcome));
        shared.rejections()
                .shed(
                        request,
                        response,
                        matches.client(ranking),
                        shedding.shedder().limit().orElse(1));
        return false;
    }

    /** Spring MVC's requests are decided at their handlers. Any other servlet's work is taken for one route. */
    boolean passesSheddingBeforeServlet(HttpServletRequest request, HttpServletResponse response) throws IOException {
        return shared.shedding() == null
                || shared.readers().routes().reachesDispatcher(request)
                || passesShedding(request.getHttpServletMapping().getServletName(), List.of(), request, response);
    }

    /** Returns the request to give the application. */
    HttpServletRequest watch(HttpServletRequest request) {
        return shared.shedding() != null
                        && request.getDispatcherType() == DispatcherType.REQUEST
                        && BodyKinds.mayHaveBody(request)
                ? new UploadingRequest(request, ending::ticket)
                : request;
    }

    /** A page can do without a fragment that is over its limit, so that is left out, and nothing else changes. */
    private boolean passesInclude(Matches now, HttpServletRequest request) {
        updating.lock();
        try {
            if (!charges.admitOptional(login.addTo(charges.facts().matching(now.all()), request))) {
                return false;
            }
        } finally {
            updating.unlock();
        }
        matches = now;
        ending.afterCheckpoint(request);
        return true;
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
        shared.rejections().refuseBody(request, response, problem, view::bodyExcess);
    }

    /** Writes the limit headers of a request that goes on, unless they belong to a rejection that the application threw. */
    private void describe(HttpServletRequest request, HttpServletResponse response) {
        if (Rejections.answeredThrown(request)) {
            return;
        }
        BudgetDecision shown = LimitHeaders.shownOf(charges.decisions());
        if (shown == null) {
            headers.withdraw(response);
        } else {
            Duration retryAfter = shown.decision().allowed() ? null : charges.retryAfter();
            Duration wait = retryAfter == null ? null : Rejections.wholeSeconds(retryAfter);
            headers.write(response, shown.budget().label(), shown.decision(), charges.decisions(), wait);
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
            } else if (matches.unmatched() && !shared.registry().current().isEmpty()) {
                shared.observer().onNoMatch();
            } else if (!charges.facts().matches().isEmpty()) {
                shared.rejections().verdicts().pass(request, verdictOfPassing());
            }
        }
        ending.leave(request, response, threw);
    }

    /** A request that was turned away has had its verdict by then. */
    private Verdict verdictOfPassing() {
        BudgetDecision over = charges.leading(BudgetDecision::isOverLimit);
        BudgetDecision leading = over != null ? over : charges.leading();
        CompiledRule rule = leading != null
                ? leading.rule()
                : charges.facts().matches().get(0).rule();
        return new Verdict(over != null ? RuleResult.SHADOW_REJECTED : RuleResult.ALLOWED, null, rule.name());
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
    public List<Decision> decisions(String name) {
        // Two rules that name one policy share its buckets, and so its decisions.
        return charges.decisions().stream()
                .filter(one -> isNamed(one, name))
                .<Decision>map(BudgetDecision::decision)
                .distinct()
                .toList();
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
                && !one.foundNoBlock()
                && (one.rule().name().equals(name)
                        || name.equalsIgnoreCase(one.rule().policy()));
    }
}
