package dev.ratelimit.spring.internal.compat;

import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.util.ClassUtils;
import org.springframework.web.method.HandlerMethod;

/**
 * Tells from an exception's stack trace whether it kept a handler from running. Nothing else tells a check around the
 * handler from the same check on a service that the handler calls. It assumes the names of a few of Spring's own methods.
 */
public final class RefusalTraces {

    private record Frame(String type, String method) {

        boolean is(StackTraceElement element) {
            return element.getClassName().equals(type)
                    && element.getMethodName().equals(method);
        }

        Assumption exists(@Nullable ClassLoader loader) {
            return new Assumption(
                    type,
                    ClassUtils.getShortName(type) + " has a method " + method,
                    () -> Stream.of(ClassUtils.forName(type, loader).getDeclaredMethods())
                            .anyMatch(declared -> declared.getName().equals(method)),
                    "a caller who is refused before a handler may use up the budget of the request's target");
        }
    }

    private static final String DISPATCHER = "org.springframework.web.servlet.DispatcherServlet";
    private static final Frame INTERCEPTORS =
            new Frame("org.springframework.web.servlet.HandlerExecutionChain", "applyPreHandle");
    private static final Frame PROXY_TARGET =
            new Frame("org.springframework.aop.framework.ReflectiveMethodInvocation", "invokeJoinpoint");
    private static final Frame METHOD_SECURITY = new Frame(
            "org.springframework.security.authorization.method.AuthorizationManagerBeforeMethodInterceptor",
            "attemptAuthorization");
    private static final Frame OLD_METHOD_SECURITY =
            new Frame("org.springframework.security.access.intercept.AbstractSecurityInterceptor", "beforeInvocation");

    private RefusalTraces() {}

    static List<Assumption> assumptions(@Nullable ClassLoader loader) {
        return Stream.of(INTERCEPTORS, PROXY_TARGET, METHOD_SECURITY, OLD_METHOD_SECURITY)
                .map(frame -> frame.exists(loader))
                .toList();
    }

    /** Tells whether an interceptor, or method security around the handler itself, threw this. */
    public static boolean thrownBefore(HandlerMethod handler, Exception failure) {
        String owner = handler.getMethod().getDeclaringClass().getName();
        boolean checked = false;
        for (StackTraceElement frame : failure.getStackTrace()) {
            String type = frame.getClassName();
            if (type.equals(INTERCEPTORS.type())) {
                return INTERCEPTORS.is(frame);
            } else if (type.equals(DISPATCHER)) {
                return checked;
            } else if (type.equals(owner) || (checked && frame.getMethodName().equals(PROXY_TARGET.method()))) {
                return false;
            }
            checked |= METHOD_SECURITY.is(frame) || OLD_METHOD_SECURITY.is(frame);
        }
        return false;
    }
}
