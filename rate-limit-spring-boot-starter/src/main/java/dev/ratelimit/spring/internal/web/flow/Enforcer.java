package dev.ratelimit.spring.internal.web.flow;

import dev.ratelimit.Decision;
import dev.ratelimit.internal.charge.Ledger;
import dev.ratelimit.internal.charge.RuleResult;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.template.Stage;
import dev.ratelimit.spring.internal.config.BeanFailures;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import dev.ratelimit.spring.internal.web.request.ClientAddresses;
import dev.ratelimit.spring.internal.web.request.Users;
import dev.ratelimit.spring.internal.web.response.LimitHeaders;
import dev.ratelimit.spring.internal.web.response.Rejections;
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
    public void observe(Match match, RuleResult outcome, @Nullable Decision decision) {
        RuleResult seen = outcome == RuleResult.REJECTED && options.shadow() ? RuleResult.SHADOW_REJECTED : outcome;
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

    public ClientAddresses addresses() {
        return addresses;
    }

    public Users users() {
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

    public BeanFailures failures() {
        return failures;
    }
}
