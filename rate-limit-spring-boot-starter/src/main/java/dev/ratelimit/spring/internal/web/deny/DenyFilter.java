package dev.ratelimit.spring.internal.web.deny;

import dev.ratelimit.spring.internal.web.request.ClientAddresses;
import dev.ratelimit.spring.internal.web.request.ServletRequestView;
import dev.ratelimit.spring.internal.web.response.Rejections;
import jakarta.servlet.Filter;
import jakarta.servlet.FilterChain;
import jakarta.servlet.ServletException;
import jakarta.servlet.ServletRequest;
import jakarta.servlet.ServletResponse;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.util.function.Supplier;
import org.springframework.core.Ordered;

/** Answers a denied client before a body is read, a login is checked or a rule is matched. */
public final class DenyFilter implements Filter {

    /** Just after the filter that observes requests, so that these are in {@code http.server.requests} too. */
    public static final int ORDER = Ordered.HIGHEST_PRECEDENCE + 2;

    private final Supplier<Denials> denials;
    private final Supplier<ClientAddresses> addresses;
    private final Supplier<Rejections> rejections;

    public DenyFilter(Supplier<Denials> denials, Supplier<ClientAddresses> addresses, Supplier<Rejections> rejections) {
        this.denials = denials;
        this.addresses = addresses;
        this.rejections = rejections;
    }

    @Override
    public void doFilter(ServletRequest servletRequest, ServletResponse response, FilterChain chain)
            throws IOException, ServletException {
        HttpServletRequest request = (HttpServletRequest) servletRequest;
        if (denials.get().exist()
                && denials.get().of(addresses.get().of(request), () -> ServletRequestView.rawPathOf(request)) != null) {
            rejections.get().deny(request, (HttpServletResponse) response);
        } else {
            chain.doFilter(request, response);
        }
    }
}
