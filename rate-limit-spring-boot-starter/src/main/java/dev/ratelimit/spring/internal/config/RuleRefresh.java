package dev.ratelimit.spring.internal.config;

import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.internal.text.Text;
import dev.ratelimit.spring.internal.properties.DeclaredFields;
import dev.ratelimit.spring.internal.properties.RateLimitProperties;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Function;
import java.util.function.Supplier;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.springframework.boot.context.properties.bind.Bindable;
import org.springframework.boot.context.properties.bind.Binder;
import org.springframework.context.ApplicationEvent;
import org.springframework.context.event.SmartApplicationListener;
import org.springframework.core.env.Environment;

/** Puts the rules of a Spring Cloud refresh in force. Its events are known by name, so that it is no dependency. */
public final class RuleRefresh implements SmartApplicationListener {

    public static final String ENVIRONMENT_CHANGED =
            "org.springframework.cloud.context.environment.EnvironmentChangeEvent";

    private static final String SCOPE_REFRESHED =
            "org.springframework.cloud.context.scope.refresh.RefreshScopeRefreshedEvent";
    private static final String PREFIX = "rate-limit";
    private static final List<String> REFRESHED =
            DeclaredFields.SECTION_KEYS.stream().map(Spelling::fold).toList();
    private static final Log LOG = LogFactory.getLog(RuleRefresh.class);

    private final Supplier<RuleRegistry> registry;
    private final Environment environment;
    private final Function<RateLimitProperties, RuleRegistry.Setup> setups;
    private final Map<String, String> atStart;

    public RuleRefresh(
            Supplier<RuleRegistry> registry,
            Environment environment,
            Function<RateLimitProperties, RuleRegistry.Setup> setups) {
        this.registry = registry;
        this.environment = environment;
        this.setups = setups;
        this.atStart = startUpSettings(environment);
    }

    @Override
    public boolean supportsEventType(Class<? extends ApplicationEvent> type) {
        return type.getName().equals(ENVIRONMENT_CHANGED) || type.getName().equals(SCOPE_REFRESHED);
    }

    @Override
    public void onApplicationEvent(ApplicationEvent event) {
        RuleRegistry rules = registry.get();
        if (!rules.isStarted()) {
            return;
        }
        if (event.getClass().getName().equals(SCOPE_REFRESHED)) {
            rules.reloadScoped();
        } else {
            warnOfStartUpSettings();
        }
        rules.reconfigure(() -> {
            UnknownKeyCheck.run(environment);
            // A new object, since binding the old one again keeps what has been removed.
            return setups.apply(Binder.get(environment).bindOrCreate(PREFIX, RateLimitProperties.class));
        });
    }

    private void warnOfStartUpSettings() {
        Map<String, String> now = startUpSettings(environment);
        Set<String> changed = new TreeSet<>(now.keySet());
        changed.addAll(atStart.keySet());
        changed.removeIf(key -> Objects.equals(now.get(key), atStart.get(key)));
        if (!changed.isEmpty()) {
            LOG.warn("These changes under rate-limit need a restart: " + Text.printable(String.join(", ", changed)));
        }
    }

    private static Map<String, String> startUpSettings(Environment environment) {
        Map<String, String> settings = new HashMap<>();
        try {
            Binder.get(environment)
                    .bind(PREFIX, Bindable.mapOf(String.class, String.class))
                    .ifBound(settings::putAll);
        } catch (RuntimeException e) {
            LOG.debug("Cannot list the settings under rate-limit", e);
        }
        settings.keySet().removeIf(key -> REFRESHED.contains(Spelling.fold(key.split("[.\\[]", 2)[0])));
        return settings;
    }
}
