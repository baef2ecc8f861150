package dev.ratelimit.spring.internal.annotation;

import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.internal.annotation.AnnotationScan.Site;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.lang.reflect.Proxy;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.support.AopUtils;
import org.springframework.beans.factory.DisposableBean;
import org.springframework.beans.factory.InitializingBean;
import org.springframework.beans.factory.SmartInitializingSingleton;
import org.springframework.context.Lifecycle;
import org.springframework.context.Phased;
import org.springframework.context.SmartLifecycle;
import org.springframework.core.Ordered;
import org.springframework.core.ResolvableType;
import org.springframework.core.env.PropertyResolver;
import org.springframework.util.ClassUtils;
import org.springframework.util.ReflectionUtils;

/** Says which of a class's methods only a proxy can limit: a service's, and the handlers that read an argument. */
public final class ProxiedMethods {

    /** What the container and collections call is no part of a service's work. */
    private static final List<Class<?>> HOUSEKEEPING = List.of(
            Object.class,
            AutoCloseable.class,
            DisposableBean.class,
            InitializingBean.class,
            Lifecycle.class,
            Ordered.class,
            Phased.class,
            SmartInitializingSingleton.class,
            SmartLifecycle.class);

    private static final Pattern ARGUMENT = Pattern.compile("[{(|]\\s*arg\\.", Pattern.CASE_INSENSITIVE);

    private ProxiedMethods() {}

    /**
     * Returns the methods to intercept, as {@link #implementation} gives them, and whether their calls may wait. It compiles
     * no rule and makes no bean.
     */
    public static Map<Method, Boolean> of(Class<?> type, PropertyResolver properties) {
        Map<Method, Boolean> found = new HashMap<>();
        for (Site site : AnnotationScan.annotatedSites(type)) {
            List<RateLimited> annotations = site.annotations();
            boolean readsArgument = annotations.stream()
                    .anyMatch(one -> ARGUMENT.matcher(properties.resolvePlaceholders(one.key()))
                            .find());
            boolean waits = annotations.stream()
                    .anyMatch(one ->
                            !properties.resolvePlaceholders(one.maxWait()).isBlank());
            if (!site.isForHandlers() || readsArgument) {
                coveredBy(site).stream()
                        .filter(method -> obstacle(type, method) == null)
                        .forEach(method -> found.put(implementation(type, method), waits));
            }
        }
        return Map.copyOf(found);
    }

    /** Returns the one method that stands for all its declarations and bridges in a class. */
    public static Method implementation(Class<?> type, Method method) {
        return AopUtils.getMostSpecificMethod(Proxy.isProxyClass(type) ? redeclared(type, method) : method, type);
    }

    /**
     * An interface may redeclare {@code findById(ID)} as {@code findById(Long)}. Its JDK proxy then has both, and no bridge
     * that leads from one to the other.
     */
    private static Method redeclared(Class<?> proxyType, Method called) {
        for (Class<?> own : proxyType.getInterfaces()) {
            for (Class<?> parent : withParents(own).toList()) {
                Method generic = ClassUtils.getMethodIfAvailable(parent, called.getName(), called.getParameterTypes());
                Method specific = generic == null
                        ? null
                        : ClassUtils.getMethodIfAvailable(own, called.getName(), parameterTypes(generic, own));
                if (specific != null && !Arrays.equals(specific.getParameterTypes(), called.getParameterTypes())) {
                    return specific;
                }
            }
        }
        return called;
    }

    private static Stream<Class<?>> withParents(Class<?> type) {
        return Stream.concat(Stream.of(type), Stream.of(type.getInterfaces()).flatMap(ProxiedMethods::withParents));
    }

    private static Class<?>[] parameterTypes(Method method, Class<?> seenFrom) {
        return IntStream.range(0, method.getParameterCount())
                .mapToObj(i ->
                        ResolvableType.forMethodParameter(method, i, seenFrom).toClass())
                .toArray(Class<?>[]::new);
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
                && housekeeping(type)
                        .noneMatch(one ->
                                ReflectionUtils.findMethod(one, method.getName(), method.getParameterTypes()) != null);
    }

    /** A test's mock of an annotated interface has methods of Mockito's too. */
    private static Stream<Class<?>> housekeeping(Class<?> type) {
        return Stream.concat(
                HOUSEKEEPING.stream().filter(one -> one.isAssignableFrom(type)),
                Stream.of(type.getInterfaces()).filter(one -> one.getName().startsWith("org.mockito.")));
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
