package dev.ratelimit.spring.internal.web.route;

import dev.ratelimit.internal.template.Placeholder;
import jakarta.servlet.ServletRegistration;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.MappingMatch;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.BeanFactoryUtils;
import org.springframework.context.ApplicationContext;
import org.springframework.core.annotation.AnnotationAwareOrderComparator;
import org.springframework.util.ClassUtils;
import org.springframework.util.StringUtils;
import org.springframework.util.function.SingletonSupplier;
import org.springframework.web.bind.UnsatisfiedServletRequestParameterException;
import org.springframework.web.method.HandlerMethod;
import org.springframework.web.servlet.DispatcherServlet;
import org.springframework.web.servlet.HandlerExecutionChain;
import org.springframework.web.servlet.HandlerMapping;
import org.springframework.web.servlet.function.HandlerFunction;
import org.springframework.web.servlet.function.RouterFunctions;
import org.springframework.web.servlet.handler.AbstractHandlerMapping;
import org.springframework.web.util.ServletRequestPathUtils;

/** Asks Spring MVC's own handler mappings, in the dispatcher's order. Reads nothing of them until it is first asked. */
public final class MvcRoutes implements Routes {

    private final ApplicationContext context;
    private final HandlerLookUps lookUps;
    private final Supplier<List<HandlerMapping>> mappings;
    private final Supplier<TypedParameters> parameters;
    private final Map<String, Boolean> dispatchers = new ConcurrentHashMap<>();

    public MvcRoutes(ApplicationContext context) {
        this.context = context;
        this.lookUps = new HandlerLookUps(context);
        this.mappings = SingletonSupplier.of(
                () -> BeanFactoryUtils.beansOfTypeIncludingAncestors(context, HandlerMapping.class).values().stream()
                        .sorted(AnnotationAwareOrderComparator.INSTANCE)
                        .toList());
        this.parameters = SingletonSupplier.of(() -> new TypedParameters(context));
    }

    @Override
    public boolean converts(Placeholder placeholder) {
        return parameters.get().converts(placeholder);
    }

    @Override
    public @Nullable Route dispatched(HttpServletRequest request) {
        Object handler = request.getAttribute(HandlerMapping.BEST_MATCHING_HANDLER_ATTRIBUTE);
        return handler == null ? null : route(handler, request, true);
    }

    @Override
    public Route find(HttpServletRequest request) {
        return find(request, new StandInRequest(request, null));
    }

    @Override
    public Route findWithForm(HttpServletRequest request, Supplier<Map<String, String[]>> form) {
        return find(request, new StandInRequest(request, form));
    }

    private Route find(HttpServletRequest request, StandInRequest routing) {
        try {
            if (!reachesDispatcher(request)) {
                return Route.NONE;
            }
            ServletRequestPathUtils.parseAndCache(routing);
            try {
                return ask(routing);
            } catch (UnsatisfiedServletRequestParameterException e) {
                if (!routing.missedParameters()) {
                    throw e;
                }
                routing.assume(e.getParamConditions());
                return ask(routing);
            }
        } catch (Exception e) {
            return Route.refused(e, !routing.missedParameters());
        }
    }

    private Route ask(StandInRequest routing) throws Exception {
        for (HandlerMapping mapping : mappings.get()) {
            HandlerExecutionChain chain = lookUps.ask(mapping, routing);
            if (chain != null) {
                return route(chain.getHandler(), routing, !routing.missedParameters());
            }
        }
        return Route.NONE;
    }

    private Route route(Object handler, HttpServletRequest routed, boolean certain) {
        Map<String, String> variables = new HashMap<>();
        String attribute = handler instanceof HandlerFunction
                ? RouterFunctions.URI_TEMPLATE_VARIABLES_ATTRIBUTE
                : HandlerMapping.URI_TEMPLATE_VARIABLES_ATTRIBUTE;
        if (routed.getAttribute(attribute) instanceof Map<?, ?> all) {
            all.forEach((name, value) -> variables.put(String.valueOf(name), String.valueOf(value)));
        }
        Object pattern = routed.getAttribute(HandlerMapping.BEST_MATCHING_PATTERN_ATTRIBUTE);
        boolean prefixed = routed.getHttpServletMapping().getMappingMatch() == MappingMatch.PATH;
        return new Route(
                handler,
                pattern == null || isDefault(handler) ? null : pattern.toString(),
                variables,
                prefixed ? StringUtils.countOccurrencesOf(routed.getServletPath(), "/") : 0,
                handler instanceof HandlerMethod method ? parameters.get().of(method) : Map.of(),
                certain,
                null);
    }

    /** A mapping's default handler has no pattern, and is given the request's own path for one. */
    private boolean isDefault(Object handler) {
        return !(handler instanceof HandlerMethod)
                && mappings.get().stream()
                        .map(mapping ->
                                mapping instanceof AbstractHandlerMapping known ? known.getDefaultHandler() : null)
                        .anyMatch(fallback -> fallback instanceof String bean
                                ? context.isTypeMatch(bean, handler.getClass())
                                : handler.equals(fallback));
    }

    /** Another servlet's request has no handler, whatever its path looks like. A mock names no servlet. */
    @Override
    public boolean reachesDispatcher(HttpServletRequest request) {
        String servlet = request.getHttpServletMapping().getServletName();
        return !StringUtils.hasLength(servlet)
                || dispatchers.computeIfAbsent(servlet, name -> {
                    ServletRegistration registration =
                            request.getServletContext().getServletRegistration(name);
                    String type = registration == null ? null : registration.getClassName();
                    return type == null
                            || (ClassUtils.isPresent(type, null)
                                    && DispatcherServlet.class.isAssignableFrom(
                                            ClassUtils.resolveClassName(type, null)));
                });
    }
}
