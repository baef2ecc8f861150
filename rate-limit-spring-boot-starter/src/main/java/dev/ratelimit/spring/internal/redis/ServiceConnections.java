package dev.ratelimit.spring.internal.redis;

import dev.ratelimit.spring.internal.compat.BootRedisDetails;
import io.lettuce.core.RedisURI;
import java.util.List;
import java.util.Optional;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;

/** Reads the connection details that Docker Compose, Testcontainers or the application declares. */
final class ServiceConnections {

    private ServiceConnections() {}

    /** Returns the only bean of several, or the primary one. */
    static String choose(List<String> names, ConfigurableListableBeanFactory beans) {
        return names.stream()
                .filter(name -> names.size() == 1
                        || (beans.containsBeanDefinition(name)
                                && beans.getBeanDefinition(name).isPrimary()))
                .findFirst()
                .orElseThrow(() -> new IllegalArgumentException(
                        "there are several, " + names + "; make one @Primary, or set rate-limit.redis.url"));
    }

    static RedisTarget target(String origin, Object bean) {
        BootRedisDetails details = new BootRedisDetails(bean);
        if (details.isMasterWithReplicas()) {
            throw RedisUris.masterUnknown();
        }
        Optional<String> master = details.sentinelMaster();
        List<RedisURI> nodes =
                details.nodes().stream().map(ServiceConnections::uri).toList();
        RedisURI uri;
        if (master.isPresent()) {
            nodes.forEach(node -> signedIn(node, details.sentinelLogin()));
            uri = RedisUris.behindSentinels(master.get(), nodes);
        } else {
            uri = details.isCluster() ? RedisUris.firstNode(nodes) : uri(details.standalone());
        }
        uri.setDatabase(details.database());
        RedisTarget target =
                new RedisTarget(origin, signedIn(uri, details.login()), master.isPresent() ? List.of() : nodes, null);
        return details.sslBundle().map(target::secured).orElse(target);
    }

    private static RedisURI uri(BootRedisDetails.Node node) {
        return RedisURI.create(node.host(), node.port());
    }

    private static RedisURI signedIn(RedisURI uri, BootRedisDetails.Login login) {
        return RedisUris.signedIn(uri, login.username(), login.password());
    }
}
