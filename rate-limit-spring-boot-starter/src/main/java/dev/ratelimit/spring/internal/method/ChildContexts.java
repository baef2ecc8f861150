package dev.ratelimit.spring.internal.method;

import dev.ratelimit.spring.internal.InvalidConfigurationException;
import dev.ratelimit.spring.internal.StartupWarnings;
import dev.ratelimit.spring.internal.annotation.AnnotatedBeans;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import org.springframework.aop.config.AopConfigUtils;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.context.ApplicationContext;
import org.springframework.context.ApplicationListener;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.context.event.ContextRefreshedEvent;

/** Takes in the annotations of a context that starts below ours, as a second {@code DispatcherServlet}'s does. */
public final class ChildContexts implements ApplicationListener<ContextRefreshedEvent> {

    private final ApplicationContext own;

    public ChildContexts(ApplicationContext own) {
        this.own = own;
    }

    @Override
    public void onApplicationEvent(ContextRefreshedEvent event) {
        if (event.getApplicationContext() instanceof ConfigurableApplicationContext child && dependsOnOurs(child)) {
            include(child.getBeanFactory());
        }
    }

    /** A context that has the auto-configuration itself looks after its own beans and its children's. */
    private boolean dependsOnOurs(ApplicationContext child) {
        ApplicationContext one = child;
        while (one != null && one.getBeanNamesForType(ChildContexts.class, true, false).length == 0) {
            one = one.getParent();
        }
        return own.equals(one) && !own.equals(child);
    }

    private void include(ConfigurableListableBeanFactory beans) {
        AnnotatedBeans annotated = new AnnotatedBeans(beans);
        RuleRegistry registry = own.getBean(RuleRegistry.class);
        StartupWarnings warnings = own.getBean(StartupWarnings.class);
        boolean proxies = beans.containsLocalBean(AopConfigUtils.AUTO_PROXY_CREATOR_BEAN_NAME);
        for (Class<?> type : annotated.limitedTypes()) {
            String place = "@RateLimited in " + type.getName() + ", a bean of a child context, ";
            try {
                registry.include(registry.current(), type);
                if (!proxies
                        && !own.getBean(LimitInterceptor.class).methodsOf(type).isEmpty()) {
                    warnings.add(
                            place + "does nothing where it needs a proxy, as on a service or with an {arg} key; add"
                                    + " @EnableAspectJAutoProxy to that context, or move the bean to the main one");
                }
            } catch (InvalidConfigurationException e) {
                warnings.add(place + "does nothing: " + e.getMessage());
            }
        }
        for (String place : annotated.exemptingPlaces()) {
            warnings.add(place + " is lifted from no rule, since rules are decided before a child context's handler is"
                    + " known; exempt its path in a rule");
        }
    }
}
