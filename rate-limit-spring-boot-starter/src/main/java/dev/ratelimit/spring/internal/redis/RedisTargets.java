package dev.ratelimit.spring.internal.redis;

import dev.ratelimit.internal.redis.connection.RedisUrl;
import dev.ratelimit.spring.internal.InvalidConfigurationException;
import dev.ratelimit.spring.internal.compat.BootRedisDetails;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.ssl.DefaultSslBundleRegistry;
import org.springframework.boot.ssl.NoSuchSslBundleException;
import org.springframework.boot.ssl.SslBundle;
import org.springframework.boot.ssl.SslBundles;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.util.StringUtils;

/** Finds the limiter's Redis: its own URL, else a service connection, else {@code spring.data.redis.*}. */
public final class RedisTargets {

    static final String URL = "rate-limit.redis.url";

    private final ConfigurableApplicationContext context;

    public RedisTargets(ConfigurableApplicationContext context) {
        this.context = context;
    }

    public RedisTarget find(@Nullable String url, @Nullable String bundle) {
        RedisTarget target = StringUtils.hasText(url)
                ? reading(URL, () -> new RedisTarget(URL, RedisUrl.parse(url), List.of(), null))
                : applicationsOwn();
        return StringUtils.hasText(bundle)
                ? reading("rate-limit.redis.ssl.bundle", () -> target.secured(bundle(bundle)))
                : target;
    }

    private RedisTarget applicationsOwn() {
        List<String> beans = BootRedisDetails.beanNames(context.getBeanFactory());
        if (beans.isEmpty()) {
            return reading(
                    DataRedisSettings.PREFIX,
                    () -> new DataRedisSettings(context.getEnvironment()).target(this::bundle));
        }
        return reading("Redis connection details", () -> {
            String name = ServiceConnections.choose(beans, context.getBeanFactory());
            return ServiceConnections.target("the bean '" + name + "'", context.getBean(name));
        });
    }

    private SslBundle bundle(String name) {
        return context.getBeanProvider(SslBundles.class)
                .getIfAvailable(DefaultSslBundleRegistry::new)
                .getBundle(name);
    }

    private static RedisTarget reading(String origin, Supplier<RedisTarget> reader) {
        try {
            return reader.get();
        } catch (IllegalArgumentException | NoSuchSslBundleException e) {
            throw new InvalidConfigurationException(List.of(origin + ": " + e.getMessage()));
        }
    }
}
