package dev.ratelimit.spring.internal.method;

import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.internal.InvalidConfigurationException;
import dev.ratelimit.spring.internal.StartupWarnings;
import dev.ratelimit.spring.internal.annotation.ProxiedMethods;
import java.lang.reflect.Method;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.PointcutAdvisor;
import org.springframework.aop.framework.Advised;
import org.springframework.aop.framework.AopInfrastructureBean;
import org.springframework.aop.framework.AopProxyUtils;
import org.springframework.aop.support.AopUtils;
import org.springframework.beans.factory.SmartInitializingSingleton;
import org.springframework.beans.factory.config.BeanFactoryPostProcessor;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.core.Ordered;
import org.springframework.core.annotation.MergedAnnotations;
import org.springframework.util.ClassUtils;

/** Stops start-up where a bean has come out without a proxy that reaches its limited methods. */
public final class ProxyCheck implements BeanFactoryPostProcessor, SmartInitializingSingleton {

    private static final Log LOG = LogFactory.getLog(ProxyCheck.class);

    private @Nullable ConfigurableListableBeanFactory factory;
    private Set<String> readyMade = Set.of();

    @Override
    public void postProcessBeanFactory(ConfigurableListableBeanFactory beans) {
        factory = beans;
        readyMade = Set.of(beans.getSingletonNames());
    }

    @Override
    public void afterSingletonsInstantiated() {
        ConfigurableListableBeanFactory beans = Objects.requireNonNull(factory);
        LimitInterceptor limits = beans.getBean(LimitInterceptor.class);
        List<String> problems = new ArrayList<>();
        for (String name : beans.getSingletonNames()) {
            Object bean = beans.getSingleton(name);
            // A scoped proxy passes its calls on to a bean that has a proxy of its own.
            if (bean == null || bean instanceof AopInfrastructureBean || !isAnnotated(bean, limits)) {
                continue;
            }
            String problem = problem(bean, limits);
            if (problem != null && readyMade.contains(name)) {
                // As a test's mock is.
                LOG.warn("@RateLimited does nothing on bean '" + name + "', which Spring did not create");
            } else if (problem != null) {
                problems.add("@RateLimited on bean '" + name + "': " + problem);
            } else if (retriesWithinATurn(Objects.requireNonNull(limits.proxyOf(bean)), limits)) {
                beans.getBean(StartupWarnings.class)
                        .add("@RateLimited on bean '" + name
                                + "' has a maxWait, but the retry beside it comes later, so"
                                + " all attempts share one turn; give the retry an order below "
                                + (Ordered.LOWEST_PRECEDENCE - 1));
            }
        }
        if (!problems.isEmpty()) {
            throw new InvalidConfigurationException(problems);
        }
    }

    /** The retry libraries share no type, so their advice is known by its name. */
    private static boolean retriesWithinATurn(Advised proxy, LimitInterceptor limits) {
        Class<?> type = Objects.requireNonNull(proxy.getTargetClass());
        return limits.methodsOf(type).entrySet().stream()
                .filter(Map.Entry::getValue)
                .anyMatch(waiting -> Stream.of(proxy.getAdvisors())
                        .filter(one -> one instanceof PointcutAdvisor cut
                                && cut.getPointcut().getMethodMatcher().matches(waiting.getKey(), type))
                        .dropWhile(one -> !limits.equals(one.getAdvice()))
                        .anyMatch(one -> one.getAdvice().toString().contains("Retry")));
    }

    private static boolean isAnnotated(Object bean, LimitInterceptor limits) {
        return !limits.methodsOf(AopProxyUtils.ultimateTargetClass(bean)).isEmpty();
    }

    private static @Nullable String problem(Object bean, LimitInterceptor limits) {
        Advised proxy = limits.proxyOf(bean);
        if (proxy == null) {
            return "it has no proxy, as happens to a bean that a BeanPostProcessor needs; inject it there with @Lazy, or"
                    + " use the RateLimiter bean here";
        }
        if (!AopUtils.isJdkDynamicProxy(proxy)) {
            return null;
        }
        Class<?> type = ClassUtils.getUserClass(Objects.requireNonNull(proxy.getTargetClass()));
        Set<Method> unreached = new HashSet<>(limits.methodsOf(type).keySet());
        for (Class<?> declared : proxy.getProxiedInterfaces()) {
            for (Method method : declared.getMethods()) {
                unreached.remove(ProxiedMethods.implementation(type, method));
            }
        }
        return unreached.stream()
                .filter(method -> MergedAnnotations.from(method, MergedAnnotations.SearchStrategy.TYPE_HIERARCHY)
                        .isPresent(RateLimited.class))
                .map(Method::getName)
                .sorted()
                .findFirst()
                .map(name -> "its JDK proxy cannot reach " + name + "; declare that in an interface, or set"
                        + " spring.aop.proxy-target-class to true")
                .orElse(null);
    }
}
