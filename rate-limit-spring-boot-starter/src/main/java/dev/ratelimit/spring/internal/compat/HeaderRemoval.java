package dev.ratelimit.spring.internal.compat;

import jakarta.servlet.ServletResponse;
import jakarta.servlet.ServletResponseWrapper;
import jakarta.servlet.http.HttpServletResponse;
import java.lang.reflect.Field;
import java.util.List;
import org.apache.catalina.connector.Response;
import org.apache.catalina.connector.ResponseFacade;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;

/** Takes a header off a response without a reset, which would lose what the application has written. */
public final class HeaderRemoval {

    private static final Log LOG = LogFactory.getLog(HeaderRemoval.class);

    private HeaderRemoval() {}

    static List<Assumption> assumptions() {
        return List.of(new Assumption(
                "org.apache.catalina.Valve",
                "Tomcat's ResponseFacade keeps its response in a field of that name",
                () -> Tomcat.hasField(),
                "a response may carry the limiter's headers beside the application's own of the same style"));
    }

    public static void remove(ServletResponse wrapped, String name) {
        ServletResponse inner = wrapped;
        while (inner instanceof ServletResponseWrapper wrapper) {
            inner = wrapper.getResponse();
        }
        if (inner instanceof HttpServletResponse response) {
            response.setHeader(name, null);
            if (response.containsHeader(name) && Servers.isTomcat(response)) {
                Tomcat.remove(response, name);
            }
        }
    }

    /** Tomcat 10 ignores a null value. A class of its own, since Tomcat is optional. */
    private static final class Tomcat {

        static boolean hasField() throws NoSuchFieldException {
            return ResponseFacade.class.getDeclaredField("response").getType() == Response.class;
        }

        static void remove(HttpServletResponse facade, String name) {
            try {
                Field field = ResponseFacade.class.getDeclaredField("response");
                field.setAccessible(true);
                ((Response) field.get(facade))
                        .getCoyoteResponse()
                        .getMimeHeaders()
                        .removeHeader(name);
            } catch (ReflectiveOperationException | RuntimeException e) {
                LOG.debug("Could not remove the " + name + " header", e);
            }
        }
    }
}
