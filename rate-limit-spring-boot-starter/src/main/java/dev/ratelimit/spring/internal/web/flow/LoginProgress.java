package dev.ratelimit.spring.internal.web.flow;

import dev.ratelimit.internal.charge.Facts;
import dev.ratelimit.internal.charge.Facts.Milestone;
import dev.ratelimit.spring.internal.web.request.ServletRequestView;
import jakarta.servlet.http.HttpServletRequest;
import org.jspecify.annotations.Nullable;

/** How far a request has got with the filters that check its credentials. */
final class LoginProgress {

    private final ServletRequestView view;

    /** A session can hold the trace of an earlier request's failed login. */
    private @Nullable Object earlierFailure;

    private boolean watching;
    private boolean passedSecurity;

    LoginProgress(ServletRequestView view) {
        this.view = view;
    }

    void watchForFailure(HttpServletRequest request) {
        earlierFailure = view.lastFailedLogin(request);
        watching = true;
    }

    boolean hasFailed(HttpServletRequest request) {
        Object failure = watching ? view.lastFailedLogin(request) : null;
        return failure != null && !failure.equals(earlierFailure);
    }

    void passSecurity() {
        passedSecurity = true;
    }

    /** Adds what is known of the login, if any rule cares. A filter may let a request go on whose login has failed. */
    Facts addTo(Facts facts, HttpServletRequest request) {
        if (!facts.countsLogins()) {
            return facts;
        }
        Facts known = view.isBare() ? facts.with(Milestone.BARE) : facts;
        if (!passedSecurity || hasFailed(request)) {
            return known;
        }
        known = known.with(Milestone.PASSED_SECURITY);
        return view.isAuthenticated(request) ? known.with(Milestone.AUTHENTICATED) : known;
    }
}
