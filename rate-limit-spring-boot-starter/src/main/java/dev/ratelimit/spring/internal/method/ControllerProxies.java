package dev.ratelimit.spring.internal.method;

import org.springframework.aop.framework.autoproxy.AutoProxyUtils;
import org.springframework.beans.factory.config.BeanPostProcessor;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.core.annotation.AnnotatedElementUtils;
import org.springframework.stereotype.Controller;

/** Asks for a class proxy of each controller that needs a proxy. A test slice would give it a JDK proxy, which hides its handlers. */
public final class ControllerProxies implements BeanPostProcessor {

    private final LimitInterceptor limits;
    private final ConfigurableListableBeanFactory beans;

    public ControllerProxies(LimitInterceptor limits, ConfigurableListableBeanFactory beans) {
        this.limits = limits;
        this.beans = beans;
    }

    @Override
    public Object postProcessBeforeInitialization(Object bean, String name) {
        Class<?> type = bean.getClass();
        if (beans.containsBeanDefinition(name)
                && !limits.methodsOf(type).isEmpty()
                && AnnotatedElementUtils.hasAnnotation(type, Controller.class)) {
            beans.getBeanDefinition(name).setAttribute(AutoProxyUtils.PRESERVE_TARGET_CLASS_ATTRIBUTE, true);
        }
        return bean;
    }
}
