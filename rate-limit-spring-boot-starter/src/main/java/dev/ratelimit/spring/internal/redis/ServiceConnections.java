package dev.ratelimit.spring.internal.redis;

import io.lettuce.core.RedisURI;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.springframework.beans.factory.config.BeanDefinition;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.boot.ssl.SslBundle;

/** Reads the connection details that Docker Compose, Testcontainers or the application declares. */
final class ServiceConnections {

    private ServiceConnections() {}

    /** Leaves out Boot's own bean, which repeats the properties and exists even when they name no server. */
    static List<String> beanNames(ConfigurableListableBeanFactory beans) {
        return Reflected.present(
                        beans.getBeanClassLoader(),
                        "org.springframework.boot.autoconfigure.data.redis.RedisConnectionDetails",
                        "org.springframework.boot.data.redis.autoconfigure.DataRedisConnectionDetails")
                .flatMap(type -> Stream.of(beans.getBeanNamesForType(type, true, false)))
                .filter(name -> !isBootsOwn(name, beans))
                .toList();
    }

    private static boolean isBootsOwn(String name, ConfigurableListableBeanFactory beans) {
        if (!beans.containsBeanDefinition(name)) {
            return false;
        }
        BeanDefinition definition = beans.getBeanDefinition(name);
        // On Boot 3.2, an ahead-of-time build keeps the bean's type but not the name of its factory.
        return String.valueOf(definition.getFactoryBeanName())
                        .matches("org\\.springframework\\.boot\\..*RedisAutoConfiguration")
                || definition
                        .getResolvableType()
                        .toClass()
                        .getName()
                        .equals("org.springframework.boot.autoconfigure.data.redis.PropertiesRedisConnectionDetails");
    }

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
        Reflected details = new Reflected(bean);
        if (details.part("getMasterReplica").isPresent()) {
            throw Addresses.masterUnknown();
        }
        Optional<Reflected> sentinel = details.part("getSentinel");
        Optional<Reflected> cluster = details.part("getCluster");
        Reflected server = sentinel.or(() -> cluster)
                .or(() -> details.part("getStandalone"))
                .orElseThrow(() -> new IllegalArgumentException("it names no server, sentinel or cluster"));
        List<RedisURI> nodes = server.parts("getNodes").stream()
                .map(node -> RedisURI.create(node.text("host"), node.number("port")))
                .toList();
        RedisURI uri;
        if (sentinel.isPresent()) {
            nodes.forEach(node -> signedIn(node, server));
            uri = Addresses.behindSentinels(server.text("getMaster"), nodes);
        } else if (cluster.isPresent()) {
            uri = Addresses.firstNode(nodes);
        } else {
            uri = RedisURI.create(server.text("getHost"), server.number("getPort"));
        }
        uri.setDatabase(server.number("getDatabase"));
        RedisTarget target =
                new RedisTarget(origin, signedIn(uri, details), sentinel.isPresent() ? List.of() : nodes, null);
        // Boot 3.5 has the bundle on the server, and Boot 4 on the details.
        return server.get("getSslBundle", SslBundle.class)
                .or(() -> details.get("getSslBundle", SslBundle.class))
                .map(target::secured)
                .orElse(target);
    }

    private static RedisURI signedIn(RedisURI uri, Reflected credentials) {
        return Addresses.signedIn(uri, credentials.text("getUsername"), credentials.text("getPassword"));
    }
}
