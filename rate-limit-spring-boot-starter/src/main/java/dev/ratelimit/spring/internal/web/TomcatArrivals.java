package dev.ratelimit.spring.internal.web;

import dev.ratelimit.spring.internal.web.ClientAddresses.Arrival;
import jakarta.servlet.ServletException;
import java.io.IOException;
import java.lang.reflect.Method;
import java.util.Collections;
import java.util.List;
import org.apache.catalina.Valve;
import org.apache.catalina.connector.Request;
import org.apache.catalina.connector.Response;
import org.apache.catalina.valves.ValveBase;
import org.springframework.boot.web.server.WebServerFactory;
import org.springframework.boot.web.server.WebServerFactoryCustomizer;
import org.springframework.core.Ordered;
import org.springframework.util.ReflectionUtils;

/**
 * Notes the socket's peer and the forwarding header ahead of Tomcat's RemoteIpValve. That valve trusts every private
 * address, so a client on the internal network could otherwise name itself whatever {@code trusted-proxies} says.
 */
public final class TomcatArrivals implements WebServerFactoryCustomizer<WebServerFactory>, Ordered {

    private final boolean needed;
    private final String header;

    public TomcatArrivals(List<String> trustedProxies, String header) {
        this.needed = !trustedProxies.isEmpty();
        this.header = header;
    }

    @Override
    public int getOrder() {
        return HIGHEST_PRECEDENCE;
    }

    @Override
    public void customize(WebServerFactory factory) {
        // By name, because the factory's class moved in Boot 4.
        Method addValves = ReflectionUtils.findMethod(factory.getClass(), "addEngineValves", Valve[].class);
        if (needed && addValves != null) {
            ReflectionUtils.invokeMethod(addValves, factory, (Object) new Valve[] {new Recorder()});
        }
    }

    private final class Recorder extends ValveBase {

        Recorder() {
            super(true);
        }

        @Override
        public void invoke(Request request, Response response) throws IOException, ServletException {
            request.setAttribute(
                    Arrival.ATTRIBUTE,
                    new Arrival(request.getRemoteAddr(), Collections.list(request.getHeaders(header))));
            getNext().invoke(request, response);
        }
    }
}
