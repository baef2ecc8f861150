package dev.ratelimit.spring.internal.compat;

import java.lang.reflect.Method;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.springframework.util.ClassUtils;
import org.springframework.util.ReflectionUtils;

/** Reads Spring 7's {@code HttpServiceProxyRegistry}, which a jar that also runs on Spring 6 cannot name. */
public final class HttpServiceClients {

    private static final @Nullable Class<?> REGISTRY = Reflected.present(
                    HttpServiceClients.class.getClassLoader(),
                    "org.springframework.web.service.registry.HttpServiceProxyRegistry")
            .findFirst()
            .orElse(null);

    private HttpServiceClients() {}

    /** Returns the clients of a registry, and none of any other bean. */
    public static List<Object> in(Object bean) {
        if (REGISTRY == null || !REGISTRY.isInstance(bean)) {
            return List.of();
        }
        Method groups = ClassUtils.getMethod(REGISTRY, "getGroupNames");
        Method types = ClassUtils.getMethod(REGISTRY, "getClientTypesInGroup", String.class);
        Method client = ClassUtils.getMethod(REGISTRY, "getClient", String.class, Class.class);
        List<Object> clients = new ArrayList<>();
        for (Object group : (Set<?>) call(groups, bean)) {
            for (Object type : (Set<?>) call(types, bean, group)) {
                clients.add(call(client, bean, group, type));
            }
        }
        return clients;
    }

    private static Object call(Method method, Object registry, Object... arguments) {
        return Objects.requireNonNull(ReflectionUtils.invokeMethod(method, registry, arguments));
    }
}
