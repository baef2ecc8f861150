package dev.ratelimit.spring.internal.web.shed;

import dev.ratelimit.internal.shedding.LoadShedder;
import dev.ratelimit.internal.text.LetterCase;
import org.springframework.context.ApplicationContext;
import org.springframework.core.env.Environment;
import org.springframework.web.context.WebApplicationContext;

/** Finds how many requests the server can run at once. */
public final class ServerThreads {
    private static final int USUAL = 200;

    private ServerThreads() {}

    /** Jetty keeps a few of its threads for accepting and selecting. A server that is not known here has no known bound. */
    public static int of(ApplicationContext context) {
        Environment environment = context.getEnvironment();
        String server = context instanceof WebApplicationContext web && web.getServletContext() != null
                ? LetterCase.lower(String.valueOf(web.getServletContext().getServerInfo()))
                : "";
        if (environment.getProperty("spring.threads.virtual.enabled", Boolean.class, false)
                && Runtime.version().feature() >= 21) {
            return LoadShedder.UNLIMITED_THREADS;
        }
        if (server.contains("tomcat")) {
            return environment.getProperty("server.tomcat.threads.max", Integer.class, USUAL);
        }
        if (server.contains("jetty")) {
            int all = environment.getProperty("server.jetty.threads.max", Integer.class, USUAL);
            return Math.max(1, all - 2 - Runtime.getRuntime().availableProcessors() / 2);
        }
        return LoadShedder.UNLIMITED_THREADS;
    }
}
