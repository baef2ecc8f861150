package dev.ratelimit.spring.internal.web.flow;

import dev.ratelimit.internal.charge.Charging;
import dev.ratelimit.internal.charge.Pipeline;
import dev.ratelimit.spring.internal.config.BeanFailures;
import dev.ratelimit.spring.internal.config.RulesInForce;
import dev.ratelimit.spring.internal.web.request.ClientAddresses;
import dev.ratelimit.spring.internal.web.request.ServletRequestView;
import dev.ratelimit.spring.internal.web.request.Users;
import dev.ratelimit.spring.internal.web.response.LimitHeaders;
import dev.ratelimit.spring.internal.web.response.Rejections;
import dev.ratelimit.spring.internal.web.route.Routes;
import jakarta.servlet.http.HttpServletRequest;
import java.util.List;

/** Starts each request's {@link Exchange}. */
public final class Exchanges {

    private final Charging charging;
    private final ClientAddresses addresses;
    private final Users users;
    private final Routes routes;
    private final LimitHeaders headers;
    private final Rejections rejections;
    private final RequestObserver observer;
    private final BeanFailures failures = new BeanFailures();

    public Exchanges(
            Charging charging,
            ClientAddresses addresses,
            Users users,
            Routes routes,
            LimitHeaders headers,
            Rejections rejections,
            List<RequestObserver> observers) {
        this.charging = charging;
        this.addresses = addresses;
        this.users = users;
        this.routes = routes;
        this.headers = headers;
        this.rejections = rejections;
        this.observer = new RequestObservers(observers, failures);
    }

    ServletRequestView view(RulesInForce rules, HttpServletRequest request) {
        return new ServletRequestView(
                request, addresses, users, routes, rules.extensions(), rules.exemptions(), failures);
    }

    Exchange start(RulesInForce rules, HttpServletRequest request) {
        ServletRequestView view = view(rules, request);
        view.speakForBody();
        Pipeline pipeline = new Pipeline(charging, rules.ruleSet().matcher(view), view, observer);
        Exchange exchange = new Exchange(view, pipeline, headers, rejections, observer);
        exchange.attachTo(request);
        return exchange;
    }
}
