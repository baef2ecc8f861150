package dev.ratelimit.spring.internal.web.response;

import jakarta.servlet.ServletResponse;
import jakarta.servlet.ServletResponseWrapper;
import jakarta.servlet.http.HttpServletResponse;
import java.lang.reflect.Field;
import org.apache.catalina.connector.Response;
import org.apache.catalina.connector.ResponseFacade;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;

/** Takes a header off a response without a reset, which would lose what the application has written. */
final class HeaderRemoval {

    private static final Log LOG = LogFactory.getLog(HeaderRemoval.class);

    private HeaderRemoval() {}

    static void remove(ServletResponse wrapped, String name) {
        ServletResponse inner = wrapped;
        while (inner instanceof ServletResponseWrapper wrapper) {
            inner = wrapper.getResponse();
        }
        if (inner instanceof HttpServletResponse response) {
            response.setHeader(name, null);
            if (response.containsHeader(name) && response.getClass().getName().startsWith("org.apache.catalina.")) {
                Tomcat.remove(response, name);
            }
        }
    }

    /** Tomcat 10 ignores a null value. A class of its own, since Tomcat is optional. */
    private static final class Tomcat {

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
