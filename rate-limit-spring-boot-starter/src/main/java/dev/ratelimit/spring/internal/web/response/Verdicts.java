package dev.ratelimit.spring.internal.web.response;

import dev.ratelimit.internal.charge.RuleResult;
import dev.ratelimit.spring.internal.Verdict;
import jakarta.servlet.http.HttpServletRequest;
import java.util.List;
import java.util.function.Supplier;

/** Passes on each request's verdict. A refusal is the last word, even if the error page or a filter meets it again. */
public final class Verdicts {

    private static final String REFUSED = Verdicts.class.getName();

    /** A bean that hears them, on the request's thread. */
    public interface Listener {
        void onVerdict(HttpServletRequest request, Verdict verdict);
    }

    private final Supplier<List<Listener>> listeners;

    public Verdicts(Supplier<List<Listener>> listeners) {
        this.listeners = listeners;
    }

    public void pass(HttpServletRequest request, Verdict verdict) {
        if (request.getAttribute(REFUSED) != null) {
            return;
        }
        if (verdict.outcome() == RuleResult.REJECTED) {
            request.setAttribute(REFUSED, true);
        }
        for (Listener listener : listeners.get()) {
            listener.onVerdict(request, verdict);
        }
    }
}
