package dev.ratelimit.spring.internal.web.response;

import dev.ratelimit.Decision;
import dev.ratelimit.RateLimitExceededException;
import dev.ratelimit.spring.internal.web.route.Route;
import dev.ratelimit.spring.internal.web.route.Routes;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.util.List;
import java.util.Locale;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.context.ApplicationContext;
import org.springframework.http.HttpStatusCode;
import org.springframework.util.function.SingletonSupplier;
import org.springframework.web.method.HandlerMethod;
import org.springframework.web.servlet.HandlerExceptionResolver;
import org.springframework.web.servlet.HandlerMapping;
import org.springframework.web.servlet.ModelAndView;
import org.springframework.web.servlet.View;
import org.springframework.web.servlet.ViewResolver;
import org.springframework.web.servlet.handler.HandlerExceptionResolverComposite;
import org.springframework.web.servlet.mvc.method.annotation.ExceptionHandlerExceptionResolver;
import org.springframework.web.servlet.support.RequestContextUtils;

/** Calls the application's exception handler for a rejection that Spring MVC has not seen thrown, as a filter's. */
public final class MvcExceptionHandlers implements Rejections.ExceptionHandlers {

    private final ExceededExceptionResolver thrown;
    private final Routes routes;
    private final Supplier<List<HandlerExceptionResolver>> resolvers;
    private final Supplier<List<ViewResolver>> viewResolvers;

    public MvcExceptionHandlers(ExceededExceptionResolver thrown, Routes routes, ApplicationContext context) {
        this.thrown = thrown;
        this.routes = routes;
        this.resolvers = SingletonSupplier.of(() -> context.getBeanProvider(HandlerExceptionResolver.class)
                .orderedStream()
                .flatMap(one -> one instanceof HandlerExceptionResolverComposite composite
                        ? composite.getExceptionResolvers().stream()
                        : Stream.of(one))
                .filter(ExceptionHandlerExceptionResolver.class::isInstance)
                .toList());
        this.viewResolvers = SingletonSupplier.of(() ->
                context.getBeanProvider(ViewResolver.class).orderedStream().toList());
    }

    @Override
    public boolean answer(HttpServletRequest request, HttpServletResponse response, Decision rejection)
            throws Exception {
        Route dispatched = routes.dispatched(request);
        Route route = dispatched == null ? routes.find(request) : dispatched;
        HandlerMethod handler =
                route.handler() instanceof HandlerMethod method ? method.createWithResolvedBean() : null;
        if (!thrown.isHandledByApplication(handler)) {
            return false;
        }
        // What the handler produces says nothing about an error's body.
        request.removeAttribute(HandlerMapping.PRODUCIBLE_MEDIA_TYPES_ATTRIBUTE);
        RateLimitExceededException exceeded = new RateLimitExceededException(rejection);
        for (HandlerExceptionResolver resolver : resolvers.get()) {
            ModelAndView answer = resolver.resolveException(request, response, handler, exceeded);
            if (answer != null) {
                return answer.isEmpty() || render(answer, request, response);
            }
        }
        return false;
    }

    private boolean render(ModelAndView answer, HttpServletRequest request, HttpServletResponse response)
            throws Exception {
        String name = answer.getViewName();
        View view = name == null ? answer.getView() : resolve(name, RequestContextUtils.getLocale(request));
        if (view == null) {
            return false;
        }
        HttpStatusCode status = answer.getStatus();
        if (status != null) {
            request.setAttribute(View.RESPONSE_STATUS_ATTRIBUTE, status);
            response.setStatus(status.value());
        }
        view.render(answer.getModel(), request, response);
        return true;
    }

    private @Nullable View resolve(String name, Locale locale) throws Exception {
        for (ViewResolver resolver : viewResolvers.get()) {
            View view = resolver.resolveViewName(name, locale);
            if (view != null) {
                return view;
            }
        }
        return null;
    }
}
