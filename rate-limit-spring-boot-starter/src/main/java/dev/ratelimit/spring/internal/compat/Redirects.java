package dev.ratelimit.spring.internal.compat;

import jakarta.servlet.ServletResponse;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.util.stream.Stream;
import org.springframework.util.ClassUtils;
import org.springframework.util.ReflectionUtils;

/** Calls the forms of {@code sendRedirect} that Servlet 6.1 added, which this library is not compiled against. */
public final class Redirects {

    private Redirects() {}

    /** Takes the location, and then the status, whether to clear the buffer, or both. */
    public static void send(ServletResponse response, Object... arguments) throws IOException {
        Class<?>[] types = Stream.of(arguments)
                .map(one -> one instanceof Integer ? int.class : one instanceof Boolean ? boolean.class : String.class)
                .toArray(Class<?>[]::new);
        try {
            ClassUtils.getMethod(HttpServletResponse.class, "sendRedirect", types)
                    .invoke(response, arguments);
        } catch (ReflectiveOperationException e) {
            if (e.getCause() instanceof IOException failure) {
                throw failure;
            }
            ReflectionUtils.handleReflectionException(e);
        }
    }
}
