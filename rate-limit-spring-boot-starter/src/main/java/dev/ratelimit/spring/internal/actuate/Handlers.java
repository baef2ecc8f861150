package dev.ratelimit.spring.internal.actuate;

import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.spring.internal.config.AnnotationRules;
import jakarta.servlet.http.HttpServletRequest;
import java.util.List;
import java.util.Map;
import org.springframework.aop.framework.AopProxyUtils;
import org.springframework.context.ApplicationContext;
import org.springframework.web.method.HandlerMethod;
import org.springframework.web.servlet.HandlerExecutionChain;
import org.springframework.web.servlet.HandlerMapping;
import org.springframework.web.servlet.mvc.method.annotation.RequestMappingHandlerMapping;
import org.springframework.web.util.ServletRequestPathUtils;

/** Asks Spring MVC which handler a described request would reach, without calling it. */
final class Handlers {

    private final ApplicationContext context;
    private final String dispatcherPath;

    Handlers(ApplicationContext context) {
        this.context = context;
        this.dispatcherPath = context.getEnvironment()
                .getProperty("spring.mvc.servlet.path", "")
                .replaceFirst("/$", "");
    }

    /** Returns the annotations of the request's handler, and gives the request its path variables. */
    List<CompiledRule> annotationsOf(
            DescribedRequest request, HttpServletRequest carrier, AnnotationRules annotations, List<String> notes) {
        if (annotations.isEmpty() || !(request.rawPath() + "/").startsWith(dispatcherPath + "/")) {
            return List.of();
        }
        RoutedRequest routed = new RoutedRequest(carrier, request, dispatcherPath);
        try {
            ServletRequestPathUtils.parseAndCache(routed);
            for (HandlerMapping mapping : context.getBeanProvider(RequestMappingHandlerMapping.class)
                    .orderedStream()
                    .toList()) {
                HandlerExecutionChain chain = mapping.getHandler(routed);
                if (chain != null && chain.getHandler() instanceof HandlerMethod handler) {
                    if (routed.getAttribute(HandlerMapping.URI_TEMPLATE_VARIABLES_ATTRIBUTE) instanceof Map<?, ?> all) {
                        request.addPathVariables(all);
                    }
                    return annotations.of(AopProxyUtils.ultimateTargetClass(handler.getBean()), handler.getMethod());
                }
            }
        } catch (Exception e) {
            // Only the kind, since some of these messages list the request's parameters.
            notes.add("No annotation applies, because Spring MVC refuses the request as described ("
                    + e.getClass().getSimpleName() + ").");
        }
        return List.of();
    }

    /** Returns the application's context path, which may not be the endpoint's. */
    String contextPath() {
        return context.getEnvironment()
                .getProperty("server.servlet.context-path", "")
                .replaceFirst("/$", "");
    }
}
