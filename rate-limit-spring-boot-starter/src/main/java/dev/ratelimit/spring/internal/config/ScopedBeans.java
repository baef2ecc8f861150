package dev.ratelimit.spring.internal.config;

import java.util.LinkedHashMap;
import java.util.Map;
import org.springframework.aop.scope.ScopedProxyUtils;
import org.springframework.beans.factory.ListableBeanFactory;

/** Counts a scoped bean once. Spring registers it twice: as its proxy, and as the target of the moment. */
final class ScopedBeans {
    private ScopedBeans() {}

    static boolean isProxy(ListableBeanFactory beans, String name) {
        return beans.containsBeanDefinition(ScopedProxyUtils.getTargetBeanName(name));
    }

    /** Returns the name of the bean that has the class and the order. */
    static String target(ListableBeanFactory beans, String name) {
        return isProxy(beans, name) ? ScopedProxyUtils.getTargetBeanName(name) : name;
    }

    /** Returns the beans of a type, the scoped ones as their proxies. */
    static <T> Map<String, T> byName(ListableBeanFactory beans, Class<T> type) {
        Map<String, T> found = new LinkedHashMap<>();
        for (String name : beans.getBeanNamesForType(type)) {
            // A factory method that returned null leaves a bean of another type.
            Object bean = ScopedProxyUtils.isScopedTarget(name) ? null : beans.getBean(name);
            if (type.isInstance(bean)) {
                found.put(name, type.cast(bean));
            }
        }
        return found;
    }
}
