package dev.ratelimit.spring.internal;

import java.util.List;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArraySet;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;

/** What will not work as it is declared, for a reason outside the rules. Each is logged once, and the endpoint lists it. */
public final class StartupWarnings {

    private static final Log LOG = LogFactory.getLog(StartupWarnings.class);

    private final Set<String> warnings = new CopyOnWriteArraySet<>();

    public void add(String warning) {
        if (warnings.add(warning)) {
            LOG.warn("Rate limits: " + warning);
        }
    }

    public List<String> all() {
        return List.copyOf(warnings);
    }
}
