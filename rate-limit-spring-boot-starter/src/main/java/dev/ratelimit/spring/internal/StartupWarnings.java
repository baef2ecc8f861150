package dev.ratelimit.spring.internal;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArraySet;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;

/** What will not work as it is declared, for a reason outside the rules. Each is logged once, and the endpoint lists it. */
public final class StartupWarnings {

    private static final Log LOG = LogFactory.getLog(StartupWarnings.class);

    private final Set<String> warnings = new CopyOnWriteArraySet<>();
    private final Map<Class<?>, List<String>> byCheck = new HashMap<>();

    public void add(String warning) {
        if (warnings.add(warning)) {
            LOG.warn("Rate limits: " + warning);
        }
    }

    /** Sets those that one check has about the rules in force, so that a mended rule's warning goes. */
    public synchronized void replace(Class<?> check, List<String> now) {
        List<String> before = Objects.requireNonNullElse(byCheck.put(check, now), List.of());
        before.stream().filter(text -> !now.contains(text)).forEach(warnings::remove);
        now.forEach(this::add);
    }

    public List<String> all() {
        return List.copyOf(warnings);
    }
}
