package dev.ratelimit.spring.internal.web.flow;

import dev.ratelimit.internal.charge.BudgetDecision;
import dev.ratelimit.internal.charge.Facts.Milestone;
import dev.ratelimit.internal.charge.Outcome;
import dev.ratelimit.internal.charge.RequestCharges;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.Count;
import dev.ratelimit.internal.shedding.Ticket;
import dev.ratelimit.spring.internal.web.observe.RequestObserver;
import dev.ratelimit.spring.internal.web.response.HeaderOwners;
import dev.ratelimit.spring.internal.web.response.Rejections;
import dev.ratelimit.spring.internal.web.response.WatchedResponse;
import dev.ratelimit.spring.internal.web.shed.Shedding;
import jakarta.servlet.AsyncEvent;
import jakarta.servlet.AsyncListener;
import jakarta.servlet.RequestDispatcher;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Turns the server's signals about how a request ends into facts: its outcome, and the end of its work. Both are reported
 * before the client can have its answer, or its next request could find the tokens and the permit still taken.
 */
final class Ending implements WatchedResponse.Listener {

    final HandlerProgress progress = new HandlerProgress();

    private final Exchange exchange;
    private final RequestCharges charges;
    private final LoginProgress login;
    private final RequestObserver observer;
    private volatile boolean awaitsOutcome;
    private volatile @Nullable PermitHold permits;
    private volatile @Nullable WatchedResponse watched;
    private volatile @Nullable Ticket ticket;

    private boolean leftBefore;
    private boolean awaitsCompletion;

    Ending(Exchange exchange, RequestCharges charges, LoginProgress login, RequestObserver observer) {
        this.login = login;
        this.observer = observer;
        this.exchange = exchange;
        this.charges = charges;
    }

    /** Starts watching for whatever the latest charges depend on. */
    void afterCheckpoint(HttpServletRequest request) {
        if (charges.takesPermits()) {
            PermitHold hold = permits != null
                    ? permits
                    : new PermitHold(request, () -> exchange.learn(facts -> facts.with(Milestone.WORK_ENDED)));
            hold.begin();
            permits = hold;
        }
        if (!awaitsOutcome && charges.awaitsOutcome()) {
            login.watchForFailure(request);
            awaitsOutcome = true;
        }
    }

    WatchedResponse watch(HttpServletRequest request, HttpServletResponse response, HeaderOwners headers) {
        WatchedResponse wrapper = new WatchedResponse(request, response, headers, this);
        watched = wrapper;
        return wrapper;
    }

    /** The request counts as in progress for the load shedder, until its answer begins to leave. */
    void hold(Ticket admitted) {
        ticket = admitted;
    }

    @Nullable
    Ticket ticket() {
        return ticket;
    }

    @Override
    public void beforeLeaving(int status) {
        Ticket held = ticket;
        if (held != null) {
            held.end(Shedding.resultOf(status));
        }
    }

    boolean awaitsOutcome() {
        return awaitsOutcome;
    }

    @Override
    public boolean awaitsLastByte() {
        return permits != null;
    }

    @Override
    public void beforeSending(HttpServletRequest request, int status, boolean lastByte) {
        if (awaitsOutcome) {
            int judged = Rejections.judgedStatus(request, status);
            exchange.learn(facts -> facts.with(Outcome.beforeSending(judged, login.hasFailed(request))));
        }
        PermitHold hold = permits;
        if (lastByte && hold != null) {
            hold.beforeLastByte();
        }
    }

    /** The request was turned away before its handler ran. If that was for a wrong password, it stays charged. */
    void callerRefused(HttpServletRequest request) {
        if (awaitsOutcome && !login.hasFailed(request)) {
            exchange.learn(facts -> facts.with(Milestone.CALLER_REFUSED));
        }
    }

    /** Ends a dispatch. The outcome is final when the first one ends, or else when the asynchronous request completes. */
    void leave(HttpServletRequest request, HttpServletResponse response, boolean threw) {
        boolean first = !leftBefore;
        leftBefore = true;
        Ticket held = ticket;
        if (!awaitsOutcome && permits == null && held == null) {
            return;
        }
        if (permits != null && response.getStatus() == HttpServletResponse.SC_SWITCHING_PROTOCOLS) {
            charges.decisions().stream()
                    .filter(BudgetDecision::isPermit)
                    .forEach(one -> observer.onUpgrade(one.rule()));
        }
        if (!threw && request.isAsyncStarted()) {
            if (held != null) {
                held.suspend();
            }
            if (!awaitsCompletion) {
                awaitsCompletion = true;
                request.getAsyncContext().addListener(new Completion(request, response));
            }
            return;
        }
        beforeLeaving(threw ? HttpServletResponse.SC_INTERNAL_SERVER_ERROR : response.getStatus());
        try {
            if (first) {
                reportFinalOutcome(request, response, threw);
            } else if (!threw && !response.isCommitted()) {
                // Some servers report completion only after the client has its answer.
                beforeSending(request, response.getStatus(), false);
            }
        } finally {
            endRequest();
        }
    }

    void endRequest() {
        PermitHold hold = permits;
        if (hold != null) {
            hold.endRequest();
        }
    }

    /** A success bean is asked only now, and only about a response that ended as it began. */
    private void reportFinalOutcome(HttpServletRequest request, HttpServletResponse response, boolean threw) {
        if (!awaitsOutcome) {
            return;
        }
        awaitsOutcome = false;
        int status = threw ? HttpServletResponse.SC_INTERNAL_SERVER_ERROR : response.getStatus();
        WatchedResponse wrapper = watched;
        int sent = wrapper == null ? status : wrapper.sentStatus().orElse(status);
        Map<Count, Boolean> byBean = threw || sent != status
                ? Map.of()
                : exchange.view.beans().judge(charges.facts().matches(), request, response);
        Outcome outcome = new Outcome(
                Rejections.judgedStatus(request, status),
                Rejections.judgedStatus(request, sent),
                login.hasFailed(request),
                byBean,
                true);
        exchange.learn(facts -> facts.with(outcome));
        CompiledRule retaken = charges.lateLoginFailure();
        if (retaken != null) {
            observer.onLateLoginFailure(retaken);
        }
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
            beforeLeaving(threw ? HttpServletResponse.SC_INTERNAL_SERVER_ERROR : response.getStatus());
            try {
                reportFinalOutcome(request, response, threw);
            } finally {
                endRequest();
            }
        }

        @Override
        public void onStartAsync(AsyncEvent event) {
            event.getAsyncContext().addListener(this);
        }

        @Override
        public void onTimeout(AsyncEvent event) {
            onError(event);
        }

        @Override
        public void onError(AsyncEvent event) {
            PermitHold hold = permits;
            if (hold != null) {
                hold.abandon();
            }
        }
    }
}
