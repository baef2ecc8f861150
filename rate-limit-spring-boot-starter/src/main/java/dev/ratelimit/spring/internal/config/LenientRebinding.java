package dev.ratelimit.spring.internal.config;

import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.context.properties.ConfigurationProperties;
import org.springframework.boot.context.properties.ConfigurationPropertiesBindHandlerAdvisor;
import org.springframework.boot.context.properties.bind.AbstractBindHandler;
import org.springframework.boot.context.properties.bind.BindContext;
import org.springframework.boot.context.properties.bind.BindHandler;
import org.springframework.boot.context.properties.bind.Bindable;
import org.springframework.boot.context.properties.source.ConfigurationPropertyName;

/**
 * Spring Cloud binds every properties bean again on a refresh, and gives the refresh up if one fails. This keeps a
 * mistake under {@code rate-limit} from doing so; {@link RuleRefresh} reports it.
 */
public final class LenientRebinding implements ConfigurationPropertiesBindHandlerAdvisor {

    private static final ConfigurationPropertyName ROOT = ConfigurationPropertyName.of("rate-limit");

    private final Set<ConfigurationPropertyName> bound = ConcurrentHashMap.newKeySet();

    @Override
    public BindHandler apply(BindHandler parent) {
        return new AbstractBindHandler(parent) {
            @Override
            public @Nullable Object onFailure(
                    ConfigurationPropertyName name, Bindable<?> target, BindContext context, Exception error)
                    throws Exception {
                return isOurs(name, target) && bound.contains(name)
                        ? null
                        : super.onFailure(name, target, context, error);
            }

            @Override
            public void onFinish(ConfigurationPropertyName name, Bindable<?> target, BindContext context, Object result)
                    throws Exception {
                super.onFinish(name, target, context, result);
                if (isOurs(name, target)) {
                    bound.add(name);
                }
            }
        };
    }

    private static boolean isOurs(ConfigurationPropertyName name, Bindable<?> target) {
        return (ROOT.equals(name) || ROOT.isAncestorOf(name))
                && target.getAnnotation(ConfigurationProperties.class) != null;
    }
}
