package dev.ratelimit.spring.internal.annotation;

import dev.ratelimit.spring.RateLimited;
import java.lang.reflect.AnnotatedElement;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.util.Arrays;
import java.util.Comparator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.support.AopUtils;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.core.MethodIntrospector;
import org.springframework.core.annotation.AnnotatedElementUtils;
import org.springframework.core.annotation.MergedAnnotation;
import org.springframework.core.annotation.MergedAnnotationPredicates;
import org.springframework.core.annotation.MergedAnnotations;
import org.springframework.stereotype.Controller;
import org.springframework.util.ClassUtils;
import org.springframework.util.ReflectionUtils;
import org.springframework.web.bind.annotation.RequestMapping;
import org.springframework.web.service.annotation.HttpExchange;

/** Finds {@link RateLimited} on every bean, behind any proxy. */
final class AnnotationScan {

    private static final Log LOG = LogFactory.getLog(AnnotationScan.class);

    /** A bean's class, or one of its methods. */
    record Site(Class<?> type, @Nullable Method method) {

        List<RateLimited> annotations() {
            AnnotatedElement element = method == null ? type : method;
            return MergedAnnotations.from(element, MergedAnnotations.SearchStrategy.TYPE_HIERARCHY).stream(
                            RateLimited.class)
                    .filter(MergedAnnotationPredicates.firstRunOf(MergedAnnotation::getAggregateIndex))
                    .map(MergedAnnotation::synthesize)
                    .distinct()
                    .toList();
        }

        boolean isLimited() {
            return !annotations().isEmpty();
        }

        /** Returns the site as a handler's method finds it: a visibility bridge stands for the method behind it. */
        Site unbridged() {
            return method == null ? this : new Site(type, AopUtils.getMostSpecificMethod(method, type));
        }

        /** Tells whether it only implements an annotated web interface and is no controller, as a client does. */
        boolean mayBeClient() {
            return isMapped()
                    && !AnnotatedElementUtils.hasAnnotation(type, Controller.class)
                    && MergedAnnotations.from(
                                    method == null ? type : method, MergedAnnotations.SearchStrategy.TYPE_HIERARCHY)
                            .stream(RateLimited.class)
                            .map(MergedAnnotation::getSource)
                            .map(source -> source instanceof Method declared ? declared.getDeclaringClass() : source)
                            .allMatch(owner -> owner instanceof Class<?> declaring && declaring.isInterface());
        }

        boolean isGeneratedClient() {
            return (type.isInterface() || Proxy.isProxyClass(type)) && mayBeClient() && !isPacedClient();
        }

        boolean isMapped() {
            return (method == null ? methods(type) : Set.of(method))
                    .stream()
                            .anyMatch(one -> AnnotatedElementUtils.hasAnnotation(one, RequestMapping.class)
                                    || AnnotatedElementUtils.hasAnnotation(one, HttpExchange.class));
        }

        /** Tells whether Spring MVC, and not a proxy, brings its calls. A client that waits for its turn is a service. */
        boolean isForHandlers() {
            return method == null
                    ? isMapped() ? !isPacedClient() : AnnotatedElementUtils.hasAnnotation(type, Controller.class)
                    : isMapped() && !isPacedClient();
        }

        /** No handler may wait, so such an annotation on a web interface can only be meant for its clients. */
        boolean isPacedClient() {
            return mayBeClient()
                    && annotations().stream().anyMatch(one -> !one.maxWait().isEmpty());
        }

        /** A generated class has another name in each run, so its annotated interface stands for it. */
        Class<?> namedType() {
            return !isGenerated(type)
                    ? type
                    : Stream.of(type.getInterfaces())
                            .filter(one -> method == null
                                    ? !new Site(one, null).annotations().isEmpty()
                                    : method.getDeclaringClass().isAssignableFrom(one))
                            .findFirst()
                            .orElse(type);
        }

        String shortName() {
            return namedType().getSimpleName() + (method == null ? "" : "." + method.getName());
        }

        String fullName() {
            return method == null
                    ? namedType().getName()
                    : Arrays.stream(method.getParameterTypes())
                            .map(Class::getSimpleName)
                            .collect(
                                    Collectors.joining(",", namedType().getName() + "." + method.getName() + "(", ")"));
        }
    }

    private AnnotationScan() {}

    /** Returns the sites that have either annotation, those of generated clients too. */
    static List<Site> annotatedSites(ConfigurableListableBeanFactory beans) {
        Set<Site> sites = new LinkedHashSet<>();
        for (String name : beans.getBeanNamesForType(Object.class)) {
            try {
                Class<?> type = AnnotationRules.targetClass(beans, name);
                if (type != null) {
                    sites(ClassUtils.getUserClass(type))
                            .filter(site -> site.isLimited() || HandlerExemptions.isExcluded(site))
                            .forEach(sites::add);
                }
            } catch (RuntimeException | LinkageError e) {
                // Spring MVC cannot introspect such a bean either, so it has no handlers.
                LOG.debug("Cannot look for @RateLimited on bean '" + name + "'", e);
            }
        }
        return sites.stream().sorted(Comparator.comparing(Site::fullName)).toList();
    }

    static List<Site> annotatedSites(Class<?> type) {
        return sites(type)
                .filter(site -> site.isLimited() && !site.isGeneratedClient())
                .toList();
    }

    private static Stream<Site> sites(Class<?> type) {
        return AnnotatedTypes.mayBeAnnotated(type)
                ? Stream.concat(
                        Stream.of(new Site(type, null)), methods(type).stream().map(method -> new Site(type, method)))
                : Stream.empty();
    }

    static boolean isGenerated(Class<?> type) {
        return Proxy.isProxyClass(type) || ClassUtils.isLambdaClass(type);
    }

    static Set<Method> methods(Class<?> type) {
        return MethodIntrospector.selectMethods(type, (ReflectionUtils.MethodFilter) method -> true);
    }
}
