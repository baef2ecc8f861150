package dev.ratelimit.spring.internal.compat;

import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.config.BeanDefinition;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.boot.ssl.SslBundle;
import org.springframework.util.ClassUtils;

/** Boot's connection details for Redis, whose type moved in Boot 4. It assumes that their getters kept their names. */
public final class BootRedisDetails {

    /** One server. */
    public record Node(String host, int port) {}

    /** Who signs in. Either text may be empty. */
    public static final class Login {

        private final Reflected source;

        private Login(Reflected source) {
            this.source = source;
        }

        public String username() {
            return source.text("getUsername");
        }

        public String password() {
            return source.text("getPassword");
        }
    }

    private static final String[] TYPES = {
        "org.springframework.boot.autoconfigure.data.redis.RedisConnectionDetails",
        "org.springframework.boot.data.redis.autoconfigure.DataRedisConnectionDetails"
    };

    private final Reflected details;

    /** The sentinels, else the cluster, else the one server. */
    private final Reflected servers;

    /** Throws IllegalArgumentException if the details name no server. */
    public BootRedisDetails(Object bean) {
        details = new Reflected(bean);
        servers = Stream.of("getMasterReplica", "getSentinel", "getCluster", "getStandalone")
                .flatMap(getter -> details.part(getter).stream())
                .findFirst()
                .orElseThrow(() -> new IllegalArgumentException("it names no server, sentinel or cluster"));
    }

    static List<Assumption> assumptions(@Nullable ClassLoader loader) {
        return Stream.of(TYPES)
                .map(type -> new Assumption(
                        type,
                        "Spring Boot's connection details for Redis have their usual getters",
                        () -> {
                            Class<?> declared = ClassUtils.forName(type, loader);
                            return Stream.of("getStandalone", "getSentinel", "getCluster", "getUsername", "getPassword")
                                    .allMatch(getter -> ClassUtils.hasMethod(declared, getter));
                        },
                        "a service connection may be misread; set rate-limit.redis.url"))
                .toList();
    }

    /** Leaves out Boot's own bean, which repeats the properties and exists even when they name no server. */
    public static List<String> beanNames(ConfigurableListableBeanFactory beans) {
        return Reflected.present(beans.getBeanClassLoader(), TYPES)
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

    public boolean isMasterWithReplicas() {
        return details.part("getMasterReplica").isPresent();
    }

    /** Returns the master's name, if the nodes are sentinels. */
    public Optional<String> sentinelMaster() {
        return details.part("getSentinel").map(sentinel -> sentinel.text("getMaster"));
    }

    public boolean isCluster() {
        return details.part("getCluster").isPresent();
    }

    /** Returns the sentinels, or a cluster's seeds. */
    public List<Node> nodes() {
        return servers.parts("getNodes").stream()
                .map(node -> new Node(node.text("host"), node.number("port")))
                .toList();
    }

    public Node standalone() {
        return new Node(servers.text("getHost"), servers.number("getPort"));
    }

    public int database() {
        return servers.number("getDatabase");
    }

    public Login login() {
        return new Login(details);
    }

    public Login sentinelLogin() {
        return new Login(servers);
    }

    /** Boot 3.5 has the bundle on the server, and Boot 4 on the details. */
    public Optional<SslBundle> sslBundle() {
        return servers.get("getSslBundle", SslBundle.class).or(() -> details.get("getSslBundle", SslBundle.class));
    }
}
