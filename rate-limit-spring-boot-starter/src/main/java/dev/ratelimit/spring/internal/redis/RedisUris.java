package dev.ratelimit.spring.internal.redis;

import io.lettuce.core.RedisURI;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.springframework.util.StringUtils;

/** Assembles Lettuce's description of a server from the parts that Spring Boot has. */
final class RedisUris {

    private RedisUris() {}

    static RedisURI signedIn(RedisURI server, @Nullable String username, @Nullable String password) {
        if (StringUtils.hasLength(username) || StringUtils.hasLength(password)) {
            RedisURI.Builder credentials = RedisURI.Builder.redis("unused");
            char[] secret = password == null ? new char[0] : password.toCharArray();
            server.applyAuthentication((StringUtils.hasLength(username)
                            ? credentials.withAuthentication(username, secret)
                            : credentials.withPassword(secret))
                    .build());
        }
        return server;
    }

    static RedisURI behindSentinels(String master, List<RedisURI> sentinels) {
        if (master.isBlank() || sentinels.isEmpty()) {
            throw new IllegalArgumentException("Sentinel needs both sentinel.master and sentinel.nodes");
        }
        RedisURI.Builder uri = RedisURI.builder().withSentinelMasterId(master);
        sentinels.forEach(uri::withSentinel);
        return uri.build();
    }

    static RedisURI firstNode(List<RedisURI> cluster) {
        if (cluster.isEmpty()) {
            throw new IllegalArgumentException("a Cluster needs at least one node");
        }
        return cluster.get(0);
    }

    static IllegalArgumentException masterUnknown() {
        return new IllegalArgumentException(
                "a static list of master and replicas does not say which takes writes; set rate-limit.redis.url to the master");
    }
}
