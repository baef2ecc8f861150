package dev.ratelimit.spring.internal.method;

import java.lang.reflect.Method;
import java.util.List;
import java.util.stream.Stream;
import org.aopalliance.intercept.MethodInterceptor;
import org.springframework.aop.framework.Advised;
import org.springframework.aop.support.DefaultPointcutAdvisor;
import org.springframework.beans.factory.config.BeanPostProcessor;
import org.springframework.core.annotation.MergedAnnotations;
import org.springframework.scheduling.annotation.Async;

/**
 * Has the caller read before a call leaves its thread. The call is still charged where it runs, behind method security.
 *
 * <p>Spring puts the advice of {@code @Async} before all others, whatever their order. This post-processor has no order, so
 * it runs after Spring's, and can put its own in front.
 */
public final class ThreadHandOvers implements BeanPostProcessor {

    private static final List<String> ANNOTATIONS = List.of(
            Async.class.getName(),
            "io.github.resilience4j.bulkhead.annotation.Bulkhead",
            "io.github.resilience4j.retry.annotation.Retry");

    private final LimitInterceptor limits;

    public ThreadHandOvers(LimitInterceptor limits) {
        this.limits = limits;
    }

    @Override
    public Object postProcessAfterInitialization(Object bean, String name) {
        Advised proxy = limits.proxyOf(bean);
        Class<?> type = proxy == null || proxy.isFrozen() ? null : proxy.getTargetClass();
        if (proxy != null
                && type != null
                && limits.methodsOf(type).keySet().stream().anyMatch(method -> handsOver(type, method))) {
            MethodInterceptor reading = limits::readCaller;
            proxy.addAdvisor(0, new DefaultPointcutAdvisor(limits.pointcut(ThreadHandOvers::handsOver), reading));
        }
        return bean;
    }

    private static boolean handsOver(Class<?> type, Method method) {
        return Stream.of(type, method)
                .map(place -> MergedAnnotations.from(place, MergedAnnotations.SearchStrategy.TYPE_HIERARCHY))
                .anyMatch(found -> ANNOTATIONS.stream().anyMatch(found::isPresent));
    }
}
