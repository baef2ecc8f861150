package dev.ratelimit.spring.internal.argument;

import dev.ratelimit.internal.text.LetterCase;
import dev.ratelimit.spring.RateLimited;
import java.lang.reflect.AnnotatedElement;
import java.lang.reflect.Field;
import java.lang.reflect.Member;
import java.lang.reflect.Method;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.springframework.aot.hint.ExecutableMode;
import org.springframework.aot.hint.ReflectionHints;
import org.springframework.beans.factory.aot.BeanRegistrationAotContribution;
import org.springframework.beans.factory.aot.BeanRegistrationAotProcessor;
import org.springframework.beans.factory.support.RegisteredBean;
import org.springframework.core.MethodIntrospector;
import org.springframework.core.ResolvableType;
import org.springframework.core.annotation.MergedAnnotations;
import org.springframework.util.ClassUtils;
import org.springframework.util.ReflectionUtils;

/** Keeps in a native image all that a path could reach, since a property may still change the key at run time. */
final class ArgumentHints implements BeanRegistrationAotProcessor {

    /** Ends the search in a type that names itself, as {@code T extends Comparable<T>} does. */
    private static final int MAX_NESTING = 8;

    @Override
    public @Nullable BeanRegistrationAotContribution processAheadOfTime(RegisteredBean bean) {
        Class<?> type = ClassUtils.getUserClass(bean.getBeanClass());
        Set<Method> methods;
        try {
            boolean all = mayReadArguments(type);
            methods = MethodIntrospector.selectMethods(
                    type, (ReflectionUtils.MethodFilter) method -> all || mayReadArguments(method));
        } catch (IllegalStateException | LinkageError notScannedAtStartUpEither) {
            return null;
        }
        if (methods.isEmpty()) {
            return null;
        }
        return (generation, code) -> {
            Set<Class<?>> seen = new HashSet<>();
            for (Method method : methods) {
                for (int i = 0; i < method.getParameterCount(); i++) {
                    keep(
                            ResolvableType.forMethodParameter(method, i, type),
                            generation.getRuntimeHints().reflection(),
                            seen);
                }
            }
        };
    }

    private static boolean mayReadArguments(AnnotatedElement element) {
        return MergedAnnotations.from(element, MergedAnnotations.SearchStrategy.TYPE_HIERARCHY).stream(
                        RateLimited.class)
                .map(annotation -> LetterCase.lower(annotation.synthesize().key()))
                .anyMatch(key -> key.contains("arg.") || key.contains("${"));
    }

    private static void keep(ResolvableType type, ReflectionHints hints, Set<Class<?>> seen) {
        if (seen.add(type.toClass())) {
            if (Map.class.isAssignableFrom(type.toClass())) {
                keep(type.asMap().getGeneric(1), hints, seen);
            } else {
                keepMembers(type, hints, seen);
            }
        }
        keepTypeArguments(type, hints, seen, MAX_NESTING);
    }

    private static void keepTypeArguments(ResolvableType type, ReflectionHints hints, Set<Class<?>> seen, int depth) {
        for (ResolvableType argument : type.getGenerics()) {
            if (!seen.contains(argument.toClass())) {
                keep(argument, hints, seen);
            } else if (depth > 0) {
                keepTypeArguments(argument, hints, seen, depth - 1);
            }
        }
    }

    private static void keepMembers(ResolvableType type, ReflectionHints hints, Set<Class<?>> seen) {
        for (Member member : Members.of(type.toClass()).values()) {
            hints.registerType(type.toClass());
            if (member instanceof Method getter) {
                hints.registerMethod(getter, ExecutableMode.INVOKE);
            }
            // Also the field that makes a method of its name an accessor.
            Field field = ReflectionUtils.findField(member.getDeclaringClass(), member.getName());
            if (field != null) {
                hints.registerField(field);
            }
            // The JDK's getters lead on to class loaders and modules, and so to much of the JDK.
            ResolvableType next = Members.typeOf(member, type);
            if (!type.toClass().getName().startsWith("java.") || ValueText.isStable(next.toClass())) {
                keep(next, hints, seen);
            }
        }
    }
}
