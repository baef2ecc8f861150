package dev.ratelimit.spring.internal.actuate;

import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.spring.internal.annotation.AnnotationRules;
import dev.ratelimit.spring.internal.properties.DispatcherPath;
import dev.ratelimit.spring.internal.web.route.Route;
import dev.ratelimit.spring.internal.web.route.Routes;
import dev.ratelimit.spring.internal.web.route.StandInRequest;
import jakarta.servlet.http.HttpServletRequest;
import java.util.List;
import org.springframework.aop.framework.AopProxyUtils;
import org.springframework.context.ApplicationContext;
import org.springframework.util.function.SingletonSupplier;
import org.springframework.web.method.HandlerMethod;

/** Asks Spring MVC which handler a described request would reach, without calling it. */
final class Handlers {

    private final ApplicationContext context;
    private final String dispatcherPath;

    Handlers(ApplicationContext context) {
        this.context = context;
        this.dispatcherPath = DispatcherPath.of(context.getEnvironment());
    }

    /** Lets the request find its handler, if a key or an annotation comes to need it. */
    void route(DescribedRequest request, HttpServletRequest carrier) {
        if ((request.rawPath() + "/").startsWith(dispatcherPath + "/")) {
            Routes routes = context.getBeanProvider(Routes.class).getIfAvailable(() -> Routes.NONE);
            request.routeBy(SingletonSupplier.of(
                    () -> routes.find(new StandInRequest(request.forRouting(dispatcherPath), carrier))));
        }
    }

    /** Returns the annotations of the request's handler, and gives the request its path variables. */
    List<CompiledRule> annotationsOf(DescribedRequest request, AnnotationRules annotations, List<String> notes) {
        Route route = annotations.isEmpty() ? Route.NONE : request.route();
        if (route.refusal() != null) {
            // Only the kind, since some of these messages list the request's parameters.
            notes.add("No annotation applies, because Spring MVC refuses the request as described (" + route.refusal()
                    + ").");
        }
        if (!(route.handler() instanceof HandlerMethod handler)) {
            return List.of();
        }
        request.addPathVariables(route.variables());
        return annotations.of(AopProxyUtils.ultimateTargetClass(handler.getBean()), handler.getMethod());
    }

    /** Returns the application's context path, which may not be the endpoint's. */
    String contextPath() {
        return context.getEnvironment()
                .getProperty("server.servlet.context-path", "")
                .replaceFirst("/$", "");
    }
}
