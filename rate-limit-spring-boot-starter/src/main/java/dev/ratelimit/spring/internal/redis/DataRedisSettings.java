package dev.ratelimit.spring.internal.redis;

import dev.ratelimit.internal.redis.connection.RedisUrl;
import io.lettuce.core.RedisURI;
import java.util.List;
import java.util.function.Function;
import java.util.stream.Stream;
import org.springframework.boot.context.properties.bind.Bindable;
import org.springframework.boot.context.properties.bind.Binder;
import org.springframework.boot.ssl.SslBundle;
import org.springframework.boot.ssl.SslStoreBundle;
import org.springframework.core.env.Environment;
import org.springframework.util.StringUtils;

/** Reads {@code spring.data.redis.*} as Spring Boot does, whose own class for it moved and needs Spring Data. */
final class DataRedisSettings {

    static final String PREFIX = "spring.data.redis";

    private final Binder binder;

    DataRedisSettings(Environment context) {
        binder = Binder.get(context);
    }

    /** Settings such as {@code repositories.enabled} or {@code timeout} do not say that there is a server. */
    boolean nameAServer() {
        return Stream.of("url", "host", "port", "database", "username", "password", "sentinel.master")
                        .anyMatch(name -> !text(name).isBlank())
                || Stream.of("sentinel.nodes", "cluster.nodes", "masterreplica.nodes")
                        .anyMatch(name -> !list(name).isEmpty());
    }

    RedisTarget target(Function<String, SslBundle> bundles) {
        RedisURI standalone = standalone();
        RedisURI uri = standalone;
        List<RedisURI> cluster = List.of();
        if (!text("sentinel.master").isBlank() || !list("sentinel.nodes").isEmpty()) {
            List<RedisURI> sentinels = nodes("sentinel.nodes");
            sentinels.forEach(node -> RedisUris.signedIn(node, text("sentinel.username"), text("sentinel.password")));
            uri = RedisUris.behindSentinels(text("sentinel.master"), sentinels);
            uri.setDatabase(standalone.getDatabase());
            uri.applyAuthentication(standalone);
        } else if (!list("cluster.nodes").isEmpty()) {
            cluster = nodes("cluster.nodes");
            uri = RedisUris.firstNode(cluster);
            uri.applyAuthentication(standalone);
        } else if (!list("masterreplica.nodes").isEmpty()) {
            throw RedisUris.masterUnknown();
        }
        RedisTarget target = new RedisTarget(PREFIX, uri, cluster, null);
        String bundle = text("ssl.bundle");
        boolean enabled = binder.bind(PREFIX + ".ssl.enabled", Boolean.class).orElse(!bundle.isEmpty());
        if (enabled && !bundle.isEmpty()) {
            return target.secured(bundles.apply(bundle));
        }
        // A bundle without stores trusts what the JVM trusts. SslBundle.systemDefault() would need Boot 3.5.
        return enabled || standalone.isSsl() ? target.secured(SslBundle.of(SslStoreBundle.NONE)) : target;
    }

    /** A URL replaces the host, port, database and credentials. */
    private RedisURI standalone() {
        if (!text("url").isBlank()) {
            return RedisUrl.parse(text("url"));
        }
        RedisURI uri = RedisURI.create(
                text("host").isBlank() ? "localhost" : text("host"), number("port", RedisURI.DEFAULT_REDIS_PORT));
        uri.setDatabase(number("database", 0));
        return RedisUris.signedIn(uri, text("username"), text("password"));
    }

    private List<RedisURI> nodes(String name) {
        return list(name).stream()
                .map(node -> {
                    if (!node.matches("[^@/]+:\\d{1,5}")) {
                        throw new IllegalArgumentException("write each of " + name + " as host:port");
                    }
                    int colon = node.lastIndexOf(':');
                    return RedisURI.create(node.substring(0, colon), Integer.parseInt(node.substring(colon + 1)));
                })
                .toList();
    }

    private String text(String name) {
        return binder.bind(PREFIX + "." + name, String.class).orElse("");
    }

    private int number(String name, int otherwise) {
        return binder.bind(PREFIX + "." + name, Integer.class).orElse(otherwise);
    }

    private List<String> list(String name) {
        return binder.bind(PREFIX + "." + name, Bindable.listOf(String.class)).orElse(List.of()).stream()
                .filter(StringUtils::hasText)
                .toList();
    }
}
