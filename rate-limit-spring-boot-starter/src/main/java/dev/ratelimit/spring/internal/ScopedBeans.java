package dev.ratelimit.spring.internal;

import java.util.LinkedHashMap;
import java.util.Map;
import org.springframework.aop.scope.ScopedProxyUtils;
import org.springframework.beans.factory.ListableBeanFactory;

/** Counts a scoped bean once. Spring registers it twice: as its proxy, and as the target of the moment. */
public final class ScopedBeans {
    private ScopedBeans() {}

    public static boolean isProxy(ListableBeanFactory beans, String name) {
        return beans.containsBeanDefinition(ScopedProxyUtils.getTargetBeanName(name));
    }

    /** Returns the name of the bean that has the class and the order. */
    public static String target(ListableBeanFactory beans, String name) {
        return isProxy(beans, name) ? ScopedProxyUtils.getTargetBeanName(name) : name;
    }

    /** Returns the beans of a type, the scoped ones as their proxies. */
    public static <T> Map<String, T> byName(ListableBeanFactory beans, Class<T> type) {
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
