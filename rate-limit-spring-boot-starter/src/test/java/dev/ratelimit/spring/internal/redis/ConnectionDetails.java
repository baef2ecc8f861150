package dev.ratelimit.spring.internal.redis;

import dev.ratelimit.spring.testing.Types;
import java.lang.reflect.Constructor;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Proxy;
import java.util.Map;
import org.springframework.beans.BeanUtils;
import org.springframework.boot.test.context.runner.WebApplicationContextRunner;

/** Implements the Redis connection details of whichever Boot is running, from a map of getters to values. */
final class ConnectionDetails {

    private static final Class<?> TYPE = Types.present(
                    "org.springframework.boot.autoconfigure.data.redis.RedisConnectionDetails",
                    "org.springframework.boot.data.redis.autoconfigure.DataRedisConnectionDetails")
            .findFirst()
            .orElseThrow();

    private ConnectionDetails() {}

    static WebApplicationContextRunner addTo(WebApplicationContextRunner runner, String name, Map<String, ?> values) {
        return addTo(runner, name, TYPE, values);
    }

    private static <T> WebApplicationContextRunner addTo(
            WebApplicationContextRunner runner, String name, Class<T> type, Map<String, ?> values) {
        return runner.withBean(name, type, () -> type.cast(implement(type, values)));
    }

    static Object node(int port) {
        Constructor<?> constructor = Types.present(TYPE.getName() + "$Node")
                .findFirst()
                .orElseThrow()
                .getConstructors()[0];
        return BeanUtils.instantiateClass(constructor, "127.0.0.1", port);
    }

    private static Object implement(Class<?> type, Map<?, ?> values) {
        return Proxy.newProxyInstance(type.getClassLoader(), new Class<?>[] {type}, (proxy, method, arguments) -> {
            if (method.getDeclaringClass() == Object.class) {
                return method.invoke(values, arguments);
            }
            Object value = values.get(method.getName());
            if (value instanceof Map<?, ?> part) {
                return implement(method.getReturnType(), part);
            }
            return value == null && method.isDefault() ? InvocationHandler.invokeDefault(proxy, method) : value;
        });
    }
}
