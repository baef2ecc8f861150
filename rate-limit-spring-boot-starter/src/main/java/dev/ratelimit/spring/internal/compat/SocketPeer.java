package dev.ratelimit.spring.internal.compat;

import jakarta.servlet.http.HttpServletRequest;
import java.lang.reflect.Method;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.util.ClassUtils;

/**
 * Finds the socket's peer on Jetty and Undertow, which report the leftmost forwarded address instead when they are told to
 * handle forwarding headers. Reflection needs neither as a dependency, and serves both of Jetty's servlet generations.
 */
final class SocketPeer {

    private static final ClassValue<List<Method>> PATH_TO_SOCKET = new ClassValue<>() {
        @Override
        protected List<Method> computeValue(Class<?> type) {
            List<Method> path = new ArrayList<>();
            try {
                Class<?> step = type;
                for (String getter : getters(type.getName())) {
                    Method method = step.getMethod(getter);
                    path.add(method);
                    step = method.getReturnType();
                }
                return List.copyOf(path);
            } catch (NoSuchMethodException e) {
                return List.of();
            }
        }
    };

    private SocketPeer() {}

    static List<Assumption> assumptions(@Nullable ClassLoader loader) {
        return Stream.of(
                        "org.eclipse.jetty.ee10.servlet.ServletApiRequest",
                        "org.eclipse.jetty.ee11.servlet.ServletApiRequest",
                        "io.undertow.servlet.spec.HttpServletRequestImpl")
                .map(type -> new Assumption(
                        type,
                        "the server's " + ClassUtils.getShortName(type) + " leads to its socket",
                        () -> !PATH_TO_SOCKET
                                .get(ClassUtils.forName(type, loader))
                                .isEmpty(),
                        "a client can choose its own address if server.forward-headers-strategy is native"))
                .toList();
    }

    private static List<String> getters(String requestClass) {
        if (requestClass.startsWith("org.eclipse.jetty.")) {
            return List.of(
                    "getRequest", "getConnectionMetaData", "getConnection", "getEndPoint", "getRemoteSocketAddress");
        }
        return requestClass.startsWith("io.undertow.")
                ? List.of("getExchange", "getConnection", "getPeerAddress")
                : List.of();
    }

    /** Returns the peer; on another server, the address that the request reports. */
    static @Nullable String of(HttpServletRequest request) {
        Object step = request;
        try {
            for (Method getter : PATH_TO_SOCKET.get(request.getClass())) {
                step = step == null ? null : getter.invoke(step);
            }
        } catch (ReflectiveOperationException e) {
            return request.getRemoteAddr();
        }
        return step instanceof InetSocketAddress socket && socket.getAddress() != null
                ? socket.getAddress().getHostAddress()
                : request.getRemoteAddr();
    }
}
