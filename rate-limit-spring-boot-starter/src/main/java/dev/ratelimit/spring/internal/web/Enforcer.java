package dev.ratelimit.spring.internal.web;

import dev.ratelimit.Decision;
import dev.ratelimit.internal.Limiter;
import dev.ratelimit.rules.internal.Ledger;
import dev.ratelimit.rules.internal.Match;
import dev.ratelimit.rules.internal.Outcome;
import dev.ratelimit.rules.internal.Stage;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** What all requests share. */
public final class Enforcer implements Ledger.Observer {

    /**
     * The application's choices.
     *
     * @param firstStage what is known at the first filter: everything, where no later filter could find a user
     */
    public record Options(boolean shadow, Stage firstStage, int maxFormBytes) {}

    private final RuleRegistry registry;
    private final Limiter limiter;
    private final ClientAddresses addresses;
    private final Users users;
    private final LimitHeaders headers;
    private final Rejections rejections;
    private final List<RequestObserver> observers;
    private final Options options;
    private final BeanFailures failures = new BeanFailures();

    public Enforcer(
            RuleRegistry registry,
            Limiter limiter,
            ClientAddresses addresses,
            Users users,
            LimitHeaders headers,
            Rejections rejections,
            List<RequestObserver> observers,
            Options options) {
        this.registry = registry;
        this.limiter = limiter;
        this.addresses = addresses;
        this.users = users;
        this.headers = headers;
        this.rejections = rejections;
        this.observers = observers;
        this.options = options;
    }

    @Override
    public void observe(Match match, Outcome outcome, @Nullable Decision decision) {
        Outcome seen = outcome == Outcome.REJECTED && options.shadow() ? Outcome.SHADOW_REJECTED : outcome;
        tell(observer -> observer.onOutcome(match, seen, decision));
    }

    void tell(Consumer<RequestObserver> news) {
        for (int i = 0; i < observers.size(); i++) {
            try {
                news.accept(observers.get(i));
            } catch (RuntimeException e) {
                failures.log(observers.get(i).getClass().getName(), e);
            }
        }
    }

    RuleRegistry registry() {
        return registry;
    }

    Limiter limiter() {
        return limiter;
    }

    ClientAddresses addresses() {
        return addresses;
    }

    Users users() {
        return users;
    }

    LimitHeaders headers() {
        return headers;
    }

    Rejections rejections() {
        return rejections;
    }

    Options options() {
        return options;
    }

    BeanFailures failures() {
        return failures;
    }
}
