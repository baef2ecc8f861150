package dev.ratelimit.spring.internal.web.request;

import jakarta.servlet.http.HttpServletRequest;
import java.lang.reflect.Method;
import java.net.InetSocketAddress;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Finds the socket's peer on Jetty, which reports the leftmost forwarded address instead when it is told to handle
 * forwarding headers. Reflection serves both servlet generations, whose classes differ in name.
 */
final class JettyPeer {

    private static final ClassValue<List<Method>> PATH_TO_SOCKET = new ClassValue<>() {
        @Override
        protected List<Method> computeValue(Class<?> type) {
            if (!type.getName().startsWith("org.eclipse.jetty.")) {
                return List.of();
            }
            try {
                Method request = type.getMethod("getRequest");
                Method metaData = request.getReturnType().getMethod("getConnectionMetaData");
                Method connection = metaData.getReturnType().getMethod("getConnection");
                Method endPoint = connection.getReturnType().getMethod("getEndPoint");
                Method address = endPoint.getReturnType().getMethod("getRemoteSocketAddress");
                return List.of(request, metaData, connection, endPoint, address);
            } catch (NoSuchMethodException e) {
                return List.of();
            }
        }
    };

    private JettyPeer() {}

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
