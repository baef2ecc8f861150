package dev.ratelimit.spring.internal.web.observe;

import dev.ratelimit.Decision;
import dev.ratelimit.internal.charge.RuleResult;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.shedding.Priority;
import dev.ratelimit.spring.internal.Verdict;
import dev.ratelimit.spring.internal.config.BeanFailures;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Tells every observer, and keeps their failures from the request. */
public final class RequestObservers implements RequestObserver {

    private final List<RequestObserver> observers;
    private final BeanFailures failures;

    public RequestObservers(List<RequestObserver> observers, BeanFailures failures) {
        this.observers = observers;
        this.failures = failures;
    }

    @Override
    public void onOutcome(Match match, RuleResult outcome, @Nullable Decision decision) {
        tell(observer -> observer.onOutcome(match, outcome, decision));
    }

    @Override
    public void onBan(Match match, Decision decision) {
        tell(observer -> observer.onBan(match, decision));
    }

    @Override
    public void onOverage(Match match, long tokens) {
        tell(observer -> observer.onOverage(match, tokens));
    }

    @Override
    public void onStoreCall(long nanos) {
        tell(observer -> observer.onStoreCall(nanos));
    }

    @Override
    public void onStoreFailure() {
        tell(RequestObserver::onStoreFailure);
    }

    @Override
    public void onProviderError(CompiledRule rule) {
        tell(observer -> observer.onProviderError(rule));
    }

    @Override
    public void onLateLoginFailure(CompiledRule rule) {
        tell(observer -> observer.onLateLoginFailure(rule));
    }

    @Override
    public void onUpgrade(CompiledRule rule) {
        tell(observer -> observer.onUpgrade(rule));
    }

    @Override
    public void onVerdict(Verdict verdict) {
        tell(observer -> observer.onVerdict(verdict));
    }

    @Override
    public void onShed(Priority priority, boolean shadow) {
        tell(observer -> observer.onShed(priority, shadow));
    }

    @Override
    public void onNoMatch() {
        tell(RequestObserver::onNoMatch);
    }

    @Override
    public void onUnreached(CompiledRule rule) {
        tell(observer -> observer.onUnreached(rule));
    }

    private void tell(Consumer<RequestObserver> news) {
        for (int i = 0; i < observers.size(); i++) {
            try {
                news.accept(observers.get(i));
            } catch (RuntimeException e) {
                failures.log(observers.get(i).getClass().getName(), e);
            }
        }
    }
}
