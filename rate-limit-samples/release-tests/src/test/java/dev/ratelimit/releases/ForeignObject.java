package dev.ratelimit.releases;

import dev.ratelimit.Limit;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.ParameterizedType;
import java.lang.reflect.Proxy;
import java.lang.reflect.Type;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;

/** Lets a test call another version's object through today's public interfaces. */
record ForeignObject(Object target) implements InvocationHandler {

    static <T> T as(Class<T> type, Object target) {
        return type.cast(
                Proxy.newProxyInstance(type.getClassLoader(), new Class<?>[] {type}, new ForeignObject(target)));
    }

    @Override
    public Object invoke(Object proxy, Method method, Object[] arguments) throws Throwable {
        Class<?>[] types = method.getParameterTypes();
        for (int i = 0; i < types.length; i++) {
            types[i] = theirs(types[i]);
        }
        Method theirs = theirs(method.getDeclaringClass()).getMethod(method.getName(), types);
        Object[] converted = new Object[types.length];
        for (int i = 0; i < types.length; i++) {
            converted[i] = convert(arguments[i], theirs.getGenericParameterTypes()[i]);
        }
        try {
            return convert(theirs.invoke(target, converted), method.getGenericReturnType());
        } catch (InvocationTargetException e) {
            throw e.getCause();
        }
    }

    private Class<?> theirs(Class<?> type) throws ClassNotFoundException {
        return type.isPrimitive()
                ? type
                : Class.forName(type.getName(), false, target.getClass().getClassLoader());
    }

    private static Object convert(Object value, Type wanted) throws ReflectiveOperationException {
        if (value instanceof List<?> list && wanted instanceof ParameterizedType generic) {
            List<Object> converted = new ArrayList<>();
            for (Object element : list) {
                converted.add(convert(element, generic.getActualTypeArguments()[0]));
            }
            return converted;
        }
        if (value == null || !(wanted instanceof Class<?> type) || type.isPrimitive() || type.isInstance(value)) {
            return value;
        }
        if (value instanceof Enum<?> constant) {
            return type.getField(constant.name()).get(null);
        }
        if (type.getName().equals(Limit.class.getName())) {
            return limit(value, type);
        }
        return Proxy.isProxyClass(value.getClass())
                        && Proxy.getInvocationHandler(value) instanceof ForeignObject foreign
                ? foreign.target()
                : as(type, value);
    }

    private static Object limit(Object limit, Class<?> type) throws ReflectiveOperationException {
        if ((boolean) get(limit, "isHardBlock")) {
            return type.getMethod("hardBlock").invoke(null);
        }
        if (hasPermits(limit)) {
            return type.getMethod("concurrency", long.class).invoke(null, get(limit, "capacity"));
        }
        if (((Enum<?>) get(limit, "algorithm")).name().equals("SLIDING_WINDOW")) {
            return type.getMethod("slidingWindow", long.class, Duration.class)
                    .invoke(null, get(limit, "capacity"), get(limit, "window"));
        }
        return type.getMethod("tokenBucket", long.class, long.class, Duration.class)
                .invoke(null, get(limit, "capacity"), get(limit, "refillTokens"), get(limit, "refillPeriod"));
    }

    private static boolean hasPermits(Object limit) throws ReflectiveOperationException {
        try {
            return ((Enum<?>) get(limit, "kind")).name().equals("CONCURRENCY");
        } catch (NoSuchMethodException onlyRatesInThatRelease) {
            return false;
        }
    }

    private static Object get(Object owner, String name) throws ReflectiveOperationException {
        return owner.getClass().getMethod(name).invoke(owner);
    }
}
