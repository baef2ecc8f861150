package dev.ratelimit.paidapi;

import dev.ratelimit.paidapi.Customers.Customer;
import jakarta.servlet.FilterChain;
import jakarta.servlet.ServletException;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletRequestWrapper;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.security.Principal;
import java.util.Optional;
import org.springframework.stereotype.Component;
import org.springframework.web.filter.OncePerRequestFilter;

/** Verifies the API key and names its customer as the request's user. Spring Security would do as well. */
@Component
class ApiKeyFilter extends OncePerRequestFilter {

    static final String CUSTOMER = Customer.class.getName();

    private final Customers customers;

    ApiKeyFilter(Customers customers) {
        this.customers = customers;
    }

    @Override
    protected boolean shouldNotFilter(HttpServletRequest request) {
        return request.getRequestURI().equals(PaymentWebhook.PATH);
    }

    @Override
    protected void doFilterInternal(HttpServletRequest request, HttpServletResponse response, FilterChain chain)
            throws ServletException, IOException {
        Customer customer = Optional.ofNullable(request.getHeader("X-Api-Key"))
                .flatMap(customers::byApiKey)
                .orElse(null);
        if (customer == null) {
            response.sendError(401);
            return;
        }
        request.setAttribute(CUSTOMER, customer);
        chain.doFilter(
                new HttpServletRequestWrapper(request) {
                    @Override
                    public Principal getUserPrincipal() {
                        return customer::id;
                    }
                },
                response);
    }
}
