package dev.ratelimit.spring.internal.argument;

import java.lang.reflect.Field;
import java.lang.reflect.Member;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.Arrays;
import java.util.Comparator;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;
import org.springframework.core.BridgeMethodResolver;
import org.springframework.core.ResolvableType;
import org.springframework.util.ReflectionUtils;
import org.springframework.util.StringUtils;

/** What a dot can lead to in a type: record components, getters and public fields, and no method that does work. */
final class Members {

    private Members() {}

    /** Returns a {@link Method} or a {@link Field} for each name, in the order of the names. */
    static Map<String, Member> of(Class<?> type) {
        Map<String, Member> members = new TreeMap<>();
        for (Field field : type.getFields()) {
            if (!Modifier.isStatic(field.getModifiers())) {
                members.putIfAbsent(field.getName(), field);
            }
        }
        Method[] methods = type.getMethods();
        // The last of a name wins: email() over getEmail(), and an override over its bridge.
        Arrays.sort(methods, Comparator.comparing(Members::isAccessor).thenComparing(method -> !method.isBridge()));
        for (Method method : methods) {
            String name = propertyName(method);
            if (name != null) {
                members.put(name, method);
            }
        }
        return members;
    }

    private static @Nullable String propertyName(Method method) {
        if (method.getParameterCount() > 0
                || method.getReturnType() == void.class
                || Modifier.isStatic(method.getModifiers())
                || method.getDeclaringClass() == Object.class) {
            return null;
        }
        String name = method.getName();
        if (isAccessor(method)) {
            return name;
        }
        boolean flag = method.getReturnType() == boolean.class || method.getReturnType() == Boolean.class;
        int prefix = name.startsWith("get") ? 3 : flag && name.startsWith("is") ? 2 : 0;
        return prefix > 0 && name.length() > prefix && !Character.isLowerCase(name.charAt(prefix))
                ? StringUtils.uncapitalizeAsProperty(name.substring(prefix))
                : null;
    }

    /** Tells whether it is named after a field of its type, as in a record. */
    private static boolean isAccessor(Method method) {
        return ReflectionUtils.findField(method.getDeclaringClass(), method.getName(), method.getReturnType()) != null;
    }

    /** Returns a member's type, with the type arguments of its owner filled in. */
    static ResolvableType typeOf(Member member, ResolvableType owner) {
        if (member instanceof Field field) {
            return ResolvableType.forField(field, owner);
        }
        Method getter = BridgeMethodResolver.findBridgedMethod((Method) member);
        return ResolvableType.forType(getter.getGenericReturnType(), owner.as(getter.getDeclaringClass()));
    }
}
