package dev.ratelimit.spring.internal.annotation;

import dev.ratelimit.spring.NotRateLimited;
import dev.ratelimit.spring.RateLimited;
import java.lang.reflect.AnnotatedElement;
import java.util.HashSet;
import java.util.Set;
import java.util.stream.Stream;

/** Rules most classes out quickly. A full search of every method of Spring's own beans would slow each start-up down. */
final class AnnotatedTypes {

    private static final Set<Class<?>> OURS = Set.of(RateLimited.class, RateLimited.List.class, NotRateLimited.class);

    private static final ClassValue<Boolean> ANNOTATIONS = new ClassValue<>() {
        @Override
        protected Boolean computeValue(Class<?> annotation) {
            return leadsToOurs(annotation, new HashSet<>());
        }
    };

    private static final ClassValue<Boolean> TYPES = new ClassValue<>() {
        @Override
        protected Boolean computeValue(Class<?> type) {
            Class<?> parent = type.getSuperclass();
            return !type.getName().startsWith("java.")
                    && (hasOurs(type)
                            || Stream.of(type.getDeclaredMethods()).anyMatch(AnnotatedTypes::hasOurs)
                            || Stream.of(type.getInterfaces()).anyMatch(this::get)
                            || (parent != null && get(parent)));
        }
    };

    private AnnotatedTypes() {}

    /** Tells whether one of our annotations stands anywhere in a class's hierarchy. */
    static boolean mayBeAnnotated(Class<?> type) {
        return TYPES.get(type);
    }

    private static boolean hasOurs(AnnotatedElement element) {
        return Stream.of(element.getDeclaredAnnotations()).anyMatch(one -> ANNOTATIONS.get(one.annotationType()));
    }

    private static boolean leadsToOurs(Class<?> annotation, Set<Class<?>> seen) {
        return OURS.contains(annotation)
                || (seen.add(annotation)
                        && Stream.of(annotation.getDeclaredAnnotations())
                                .anyMatch(meta -> leadsToOurs(meta.annotationType(), seen)));
    }
}
