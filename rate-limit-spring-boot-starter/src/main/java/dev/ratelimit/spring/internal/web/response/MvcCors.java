package dev.ratelimit.spring.internal.web.response;

import dev.ratelimit.spring.internal.compat.CorsFilters;
import dev.ratelimit.spring.internal.web.route.HandlerLookUps;
import dev.ratelimit.spring.internal.web.route.StandInRequest;
import jakarta.servlet.Filter;
import jakarta.servlet.http.HttpServletRequest;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.springframework.web.servlet.HandlerExecutionChain;
import org.springframework.web.servlet.HandlerMapping;
import org.springframework.web.util.ServletRequestPathUtils;

/** Finds the CORS configuration that Spring MVC would apply: global mappings and {@code @CrossOrigin}. */
public final class MvcCors implements CorsHeaders.Finder {

    private final List<HandlerMapping> mappings;
    private final HandlerLookUps lookUps;

    public MvcCors(List<HandlerMapping> mappings, HandlerLookUps lookUps) {
        this.lookUps = lookUps;
        this.mappings = mappings;
    }

    @Override
    public List<Filter> apply(HttpServletRequest request) {
        HttpServletRequest probe = new StandInRequest(request, request::getParameterMap);
        ServletRequestPathUtils.parseAndCache(probe);
        for (HandlerMapping mapping : mappings) {
            HandlerExecutionChain chain = handler(mapping, probe);
            if (chain != null) {
                return CorsFilters.among(chain.getInterceptorList(), probe);
            }
        }
        return List.of();
    }

    private @Nullable HandlerExecutionChain handler(HandlerMapping mapping, HttpServletRequest request) {
        try {
            return lookUps.ask(mapping, request);
        } catch (Exception wrongMethodOrMediaType) {
            return null;
        }
    }
}
