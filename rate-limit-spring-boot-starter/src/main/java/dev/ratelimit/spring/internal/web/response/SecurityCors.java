package dev.ratelimit.spring.internal.web.response;

import dev.ratelimit.spring.internal.compat.CorsFilters;
import jakarta.servlet.Filter;
import jakarta.servlet.http.HttpServletRequest;
import java.util.List;
import org.springframework.security.web.SecurityFilterChain;

/** Finds the CORS filters of the Spring Security chain that a request would take. */
public final class SecurityCors implements CorsHeaders.Finder {

    private final List<SecurityFilterChain> chains;

    public SecurityCors(List<SecurityFilterChain> chains) {
        this.chains = chains;
    }

    @Override
    public List<Filter> apply(HttpServletRequest request) {
        return chains.stream()
                .filter(chain -> chain.matches(request))
                .limit(1)
                .flatMap(chain -> chain.getFilters().stream())
                .filter(CorsFilters::isCors)
                .toList();
    }
}
