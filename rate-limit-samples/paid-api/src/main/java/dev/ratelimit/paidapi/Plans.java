package dev.ratelimit.paidapi;

import dev.ratelimit.Limit;
import dev.ratelimit.paidapi.Customers.Customer;
import dev.ratelimit.spring.LimitProvider;
import jakarta.servlet.http.HttpServletRequest;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.springframework.stereotype.Component;

/** Gives each customer the limits of their plan, in months from their own billing date. */
@Component("plans")
class Plans implements LimitProvider {

    private final Customers customers;

    Plans(Customers customers) {
        this.customers = customers;
    }

    @Override
    public @Nullable List<Limit> limits(HttpServletRequest request) {
        return request.getAttribute(ApiKeyFilter.CUSTOMER) instanceof Customer customer ? limitsOf(customer) : null;
    }

    @Override
    public @Nullable List<Limit> limitsFor(Map<String, String> values) {
        return customers
                .byId(values.getOrDefault("user", ""))
                .map(Plans::limitsOf)
                .orElse(null);
    }

    private static List<Limit> limitsOf(Customer customer) {
        return List.of(
                Limit.parse(customer.perSecond() + "/1s"),
                Limit.quota(customer.perMonth() + "/month")
                        .startingAt(customer.billedSince())
                        .withOveragePercent(customer.overagePercent()));
    }
}
