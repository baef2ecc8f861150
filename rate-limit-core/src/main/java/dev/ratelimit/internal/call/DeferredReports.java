package dev.ratelimit.internal.call;

import dev.ratelimit.Decision;
import dev.ratelimit.internal.charge.ChargeObserver;
import dev.ratelimit.internal.charge.RuleResult;
import dev.ratelimit.internal.match.Match;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Keeps what one attempt reports until it proves to be the last, so that a call counts once however often it asks. */
final class DeferredReports implements ChargeObserver {

    private final ChargeObserver observer;
    private final List<Runnable> reports = new ArrayList<>(2);

    DeferredReports(ChargeObserver observer) {
        this.observer = observer;
    }

    void passOn() {
        reports.forEach(Runnable::run);
    }

    @Override
    public void onOutcome(Match match, RuleResult outcome, @Nullable Decision decision) {
        reports.add(() -> observer.onOutcome(match, outcome, decision));
    }

    @Override
    public void onBan(Match match, Decision decision) {
        observer.onBan(match, decision);
    }

    @Override
    public void onStoreCall(long nanos) {
        observer.onStoreCall(nanos);
    }

    @Override
    public void onStoreFailure() {
        reports.add(observer::onStoreFailure);
    }
}
