package dev.ratelimit.spring.internal.compat;

import java.lang.reflect.Method;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import org.apache.catalina.Context;
import org.apache.catalina.Engine;
import org.apache.catalina.Lifecycle;
import org.apache.catalina.LifecycleEvent;
import org.apache.catalina.LifecycleListener;
import org.apache.catalina.Valve;
import org.apache.catalina.connector.Connector;
import org.apache.catalina.connector.CoyoteAdapter;
import org.apache.catalina.valves.RemoteIpValve;
import org.apache.coyote.ActionCode;
import org.apache.coyote.Request;
import org.apache.coyote.Response;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.web.server.WebServerFactory;
import org.springframework.boot.web.server.WebServerFactoryCustomizer;
import org.springframework.util.ReflectionUtils;

/**
 * Notes the socket's peer and the forwarding header before Tomcat's RemoteIpValve rewrites them. That valve trusts every
 * private address, so a client on the internal network could otherwise name itself, whatever {@code trusted-proxies}
 * says. This is done at the connector, because Boot 4 lets no other valve come first.
 */
public final class TomcatArrivals implements WebServerFactoryCustomizer<WebServerFactory> {

    private final boolean needed;
    private final String header;

    public TomcatArrivals(boolean needed, String header) {
        this.needed = needed;
        this.header = header;
    }

    @Override
    public void customize(WebServerFactory factory) {
        Method addListeners = addListeners(factory.getClass());
        if (needed && addListeners != null) {
            ReflectionUtils.invokeMethod(addListeners, factory, (Object) new LifecycleListener[] {this::install});
        }
    }

    /** By name, because the factory's class moved in Boot 4. */
    private static @Nullable Method addListeners(Class<?> factory) {
        return ReflectionUtils.findMethod(factory, "addContextLifecycleListeners", LifecycleListener[].class);
    }

    static boolean canInstall(@Nullable ClassLoader loader) {
        return Reflected.present(
                        loader,
                        "org.springframework.boot.web.embedded.tomcat.TomcatServletWebServerFactory",
                        "org.springframework.boot.tomcat.TomcatWebServerFactory")
                .allMatch(factory -> addListeners(factory) != null);
    }

    private void install(LifecycleEvent event) {
        if (event.getType().equals(Lifecycle.BEFORE_START_EVENT)
                && event.getLifecycle() instanceof Context context
                && context.getParent().getParent() instanceof Engine engine) {
            List<String> removedHeaders = new ArrayList<>();
            for (Valve valve : engine.getPipeline().getValves()) {
                if (valve instanceof RemoteIpValve resolver) {
                    removedHeaders.add(resolver.getRemoteIpHeader());
                }
            }
            if (removedHeaders.isEmpty()) {
                return;
            }
            for (Connector connector : engine.getService().findConnectors()) {
                connector.getProtocolHandler().setAdapter(new Recorder(connector, removedHeaders));
            }
        }
    }

    private final class Recorder extends CoyoteAdapter {

        private final List<String> removedHeaders;

        Recorder(Connector connector, List<String> removedHeaders) {
            super(connector);
            this.removedHeaders = removedHeaders;
        }

        @Override
        public void service(Request request, Response response) throws Exception {
            request.action(ActionCode.REQ_HOST_ADDR_ATTRIBUTE, request);
            List<String> lines = Collections.list(request.getMimeHeaders().values(header));
            boolean proxied = removedHeaders.stream().anyMatch(name -> request.getHeader(name) != null);
            request.setAttribute(
                    Arrival.ATTRIBUTE, new Arrival(request.remoteAddr().toString(), lines, proxied));
            super.service(request, response);
        }
    }
}
