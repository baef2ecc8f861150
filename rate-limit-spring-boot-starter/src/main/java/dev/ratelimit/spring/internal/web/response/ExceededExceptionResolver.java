package dev.ratelimit.spring.internal.web.response;

import dev.ratelimit.RateLimitExceededException;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.lang.reflect.Method;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Supplier;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.jspecify.annotations.Nullable;
import org.springframework.context.ApplicationContext;
import org.springframework.core.Ordered;
import org.springframework.util.function.SingletonSupplier;
import org.springframework.web.method.ControllerAdviceBean;
import org.springframework.web.method.HandlerMethod;
import org.springframework.web.method.annotation.ExceptionHandlerMethodResolver;
import org.springframework.web.servlet.HandlerExceptionResolver;
import org.springframework.web.servlet.ModelAndView;

/**
 * Turns a thrown rejection into the usual response. It comes before the application's exception handlers, whose
 * catch-all would make a 500 of it, but gives way to one that names this very exception.
 */
public final class ExceededExceptionResolver implements HandlerExceptionResolver, Ordered {

    private static final Log LOG = LogFactory.getLog(ExceededExceptionResolver.class);

    private final Supplier<Rejections> rejections;
    private final Supplier<List<ControllerAdviceBean>> advice;
    private final Map<Class<?>, Boolean> handlesItself = new ConcurrentHashMap<>();

    public ExceededExceptionResolver(Supplier<Rejections> rejections, ApplicationContext context) {
        this.rejections = rejections;
        this.advice = SingletonSupplier.of(() -> ControllerAdviceBean.findAnnotatedBeans(context));
    }

    @Override
    public int getOrder() {
        return HIGHEST_PRECEDENCE + 1;
    }

    @Override
    public @Nullable ModelAndView resolveException(
            HttpServletRequest request, HttpServletResponse response, @Nullable Object handler, Exception failure) {
        if (failure instanceof AnsweredException) {
            WatchedResponse.keepBuffer(response, false);
            return new ModelAndView();
        }
        RateLimitExceededException exceeded = Rejections.thrownIn(failure);
        if (exceeded == null || response.isCommitted()) {
            return null;
        }
        if (Rejections.isIncluded(request)) {
            // Spring MVC has emptied the including page's buffer by now, so it is that page which must be rejected.
            throw exceeded;
        }
        if (isHandledByApplication(handler)) {
            rejections.get().prepare(request, response, exceeded.decision());
            return null;
        }
        try {
            rejections.get().send(request, response, exceeded.decision());
        } catch (IOException e) {
            LOG.debug("The client left before its rejection was sent", e);
        }
        return new ModelAndView();
    }

    boolean isHandledByApplication(@Nullable Object handler) {
        Class<?> controller = handler instanceof HandlerMethod method ? method.getBeanType() : Object.class;
        return handlesItself.computeIfAbsent(
                controller,
                type -> namesTheException(type)
                        || advice.get().stream()
                                .anyMatch(bean ->
                                        bean.isApplicableToBeanType(type) && namesTheException(bean.getBeanType())));
    }

    private static boolean namesTheException(@Nullable Class<?> type) {
        if (type == null) {
            return false;
        }
        ExceptionHandlerMethodResolver methods = new ExceptionHandlerMethodResolver(type);
        Method own = methods.resolveMethodByExceptionType(RateLimitExceededException.class);
        return own != null && !own.equals(methods.resolveMethodByExceptionType(RuntimeException.class));
    }
}
