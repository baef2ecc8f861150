package dev.ratelimit.internal.redis.connection;

import io.lettuce.core.RedisURI;

/** Servers' addresses, as {@code host:port}. An IPv6 host has no brackets, as in Redis's own replies. */
public final class ServerAddresses {

    private ServerAddresses() {}

    public static String of(RedisURI uri) {
        return uri.getSocket() != null ? uri.getSocket() : of(uri.getHost(), uri.getPort());
    }

    public static String of(String host, Object port) {
        return (host.startsWith("[") ? host.substring(1, host.length() - 1) : host) + ":" + port;
    }

    /** Reads an address that a cluster node gave. A node that does not know the host means its own. */
    public static String reported(String address, String reportersHost) {
        int colon = address.lastIndexOf(':');
        String host = address.substring(0, colon);
        return of(host.isEmpty() || host.equals("?") ? reportersHost : host, address.substring(colon + 1));
    }

    /** Returns another server with the TLS settings, credentials and database of {@code like}. */
    public static RedisURI uri(String address, RedisURI like) {
        int colon = address.lastIndexOf(':');
        RedisURI uri = RedisURI.create(address.substring(0, colon), Integer.parseInt(address.substring(colon + 1)));
        uri.applySsl(like);
        uri.applyAuthentication(like);
        uri.setDatabase(like.getDatabase());
        if (like.getClientName() != null) {
            uri.setClientName(like.getClientName());
        }
        return uri;
    }
}
