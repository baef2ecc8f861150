package dev.ratelimit.spring.internal.config;

import dev.ratelimit.spring.internal.config.AnnotationScan.Site;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.support.AopUtils;
import org.springframework.beans.factory.DisposableBean;
import org.springframework.beans.factory.InitializingBean;
import org.springframework.beans.factory.SmartInitializingSingleton;
import org.springframework.context.SmartLifecycle;
import org.springframework.core.Ordered;
import org.springframework.core.env.PropertyResolver;
import org.springframework.util.ClassUtils;

/** Says which of a class's methods only a proxy can limit: a service's, and the handlers that read an argument. */
public final class ProxiedMethods {

    /** What the container and collections call is no part of a service's work. */
    private static final List<Class<?>> HOUSEKEEPING = List.of(
            Object.class,
            AutoCloseable.class,
            DisposableBean.class,
            InitializingBean.class,
            Ordered.class,
            SmartInitializingSingleton.class,
            SmartLifecycle.class);

    private static final Pattern ARGUMENT = Pattern.compile("[{(|]\\s*arg\\.", Pattern.CASE_INSENSITIVE);

    private ProxiedMethods() {}

    /** Returns the methods to intercept, as {@link #implementation} gives them. It compiles no rule and makes no bean. */
    public static Set<Method> of(Class<?> type, PropertyResolver properties) {
        Set<Method> found = new HashSet<>();
        for (Site site : AnnotationScan.annotatedSites(type)) {
            if (!site.isForHandlers()
                    || site.annotations().stream()
                            .anyMatch(one -> ARGUMENT.matcher(properties.resolvePlaceholders(one.key()))
                                    .find())) {
                coveredBy(site).stream()
                        .filter(method -> obstacle(type, method) == null)
                        .forEach(method -> found.add(implementation(type, method)));
            }
        }
        return Set.copyOf(found);
    }

    /** Returns the one method that stands for all its declarations and bridges in a class. */
    public static Method implementation(Class<?> type, Method method) {
        return AopUtils.getMostSpecificMethod(method, type);
    }

    /** Returns a site's method or, for a class, those that have no annotation of their own. */
    static List<Method> coveredBy(Site site) {
        if (site.method() != null) {
            return List.of(site.method());
        }
        boolean handlers = site.isForHandlers();
        return AnnotationScan.methods(site.type()).stream()
                .filter(method -> new Site(site.type(), method).annotations().isEmpty())
                .filter(method -> handlers ? new Site(site.type(), method).isMapped() : isWork(site.type(), method))
                .sorted(Comparator.comparing(Method::toString))
                .toList();
    }

    private static boolean isWork(Class<?> type, Method method) {
        Class<?> owner = method.getDeclaringClass();
        return !Modifier.isPrivate(method.getModifiers())
                && !Modifier.isStatic(method.getModifiers())
                && !isHidden(type, method)
                && !owner.getName().matches("org\\.springframework\\.(aop|core)\\..*")
                && HOUSEKEEPING.stream()
                        .noneMatch(one -> one.isAssignableFrom(type)
                                && ClassUtils.hasMethod(one, method.getName(), method.getParameterTypes()));
    }

    private static boolean isHidden(Class<?> type, Method method) {
        return !Modifier.isPublic(method.getModifiers())
                && !Modifier.isProtected(method.getModifiers())
                && !method.getDeclaringClass().getPackageName().equals(type.getPackageName());
    }

    /** Returns what is wrong with each handler that a site does not cover, but that would run on its proxy's empty fields. */
    static List<String> brokenHandlers(Site site) {
        List<Method> covered = coveredBy(site);
        return AnnotationScan.methods(site.type()).stream()
                .filter(method -> Modifier.isPrivate(method.getModifiers()) || Modifier.isFinal(method.getModifiers()))
                .filter(method -> !Modifier.isStatic(method.getModifiers()) && !covered.contains(method))
                .filter(method -> new Site(site.type(), method).isMapped())
                .map(method -> "it needs a proxy of the controller, and " + obstacle(site.type(), method))
                .sorted()
                .toList();
    }

    /** Returns why no proxy can reach a method, with the fix, or null if one can. */
    static @Nullable String obstacle(Class<?> type, Method method) {
        int modifiers = method.getModifiers();
        String start = "no proxy can reach " + method.getName() + ", since ";
        if (Modifier.isStatic(modifiers)) {
            return start + "it is static; make it an instance method, or use the RateLimiter bean here";
        }
        if (Modifier.isPrivate(modifiers)) {
            return start
                    + "it is private; make it public and call it from another bean, or use the RateLimiter bean here";
        }
        if (AnnotationScan.isGenerated(type)) {
            return null;
        }
        if (Modifier.isFinal(modifiers)) {
            return start + "it is final; remove 'final' (in Kotlin, add 'open')";
        }
        if (Modifier.isFinal(type.getModifiers()) || (type.isSealed() && !type.isInterface())) {
            return start + type.getSimpleName() + " is final; make it a class that can be extended";
        }
        return isHidden(type, method) ? start + "it is package-private in another package; make it public" : null;
    }
}
