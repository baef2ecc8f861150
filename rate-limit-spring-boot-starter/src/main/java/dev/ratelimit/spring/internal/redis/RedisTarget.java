package dev.ratelimit.spring.internal.redis;

import static java.util.stream.Collectors.joining;

import io.lettuce.core.RedisURI;
import io.lettuce.core.SslOptions;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.ssl.SslBundle;

/**
 * A Redis to connect to.
 *
 * @param origin the setting or bean that names it
 * @param uri the server, the sentinels or a cluster's first node, with the credentials
 * @param clusterNodes the addresses of a cluster's nodes; none if it is not known to be one
 */
public record RedisTarget(
        String origin,
        RedisURI uri,
        List<RedisURI> clusterNodes,
        @Nullable SslBundle bundle) {

    /** Turns TLS on, for the sentinels too. */
    RedisTarget secured(SslBundle with) {
        uri.setSsl(true);
        uri.getSentinels().forEach(sentinel -> sentinel.setSsl(true));
        return new RedisTarget(origin, uri, clusterNodes, with);
    }

    public Optional<SslOptions> sslOptions() {
        if (bundle == null) {
            return Optional.empty();
        }
        SslOptions.Builder options = SslOptions.builder()
                .keyManager(bundle.getManagers().getKeyManagerFactory())
                .trustManager(bundle.getManagers().getTrustManagerFactory());
        Optional.ofNullable(bundle.getOptions().getCiphers()).ifPresent(options::cipherSuites);
        Optional.ofNullable(bundle.getOptions().getEnabledProtocols()).ifPresent(options::protocols);
        return Optional.of(options.build());
    }

    /** Says where a server is, and nothing of its credentials. */
    public static String describe(RedisURI uri) {
        String place = uri.getSentinels().isEmpty()
                ? "at " + address(uri)
                : "master '" + uri.getSentinelMasterId() + "' of the sentinels at "
                        + uri.getSentinels().stream().map(RedisTarget::address).collect(joining(", "));
        return place
                + (uri.getDatabase() == 0 ? "" : ", database " + uri.getDatabase())
                + (uri.isSsl() ? ", over TLS" : "");
    }

    private static String address(RedisURI uri) {
        return uri.getSocket() != null ? uri.getSocket() : uri.getHost() + ":" + uri.getPort();
    }

    @Override
    public String toString() {
        return describe(uri);
    }
}
