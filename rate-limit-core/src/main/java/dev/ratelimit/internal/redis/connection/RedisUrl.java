package dev.ratelimit.internal.redis.connection;

import io.lettuce.core.RedisURI;
import java.net.URI;
import java.net.URISyntaxException;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Reads a Redis URL. The parsers' own messages quote it, password and all, so they are never passed on. */
public final class RedisUrl {

    private static final Pattern NAME_AND_PORT = Pattern.compile("([\\w.-]+):(\\d{1,5})");
    private static final int HIGHEST_PORT = 65_535;

    private RedisUrl() {}

    public static RedisURI parse(String url) {
        if (!Objects.requireNonNull(url, "url").strip().matches("(?s)redis[a-z+-]*://.*")) {
            throw invalid("it must start with redis://, rediss:// or redis-sentinel://");
        }
        URI syntax;
        try {
            syntax = new URI(url.strip());
        } catch (URISyntaxException e) {
            throw invalid(e.getReason() + " at character " + (e.getIndex() + 1)
                    + "; percent-encode special characters in a password");
        }
        RedisURI uri;
        try {
            uri = RedisURI.create(syntax);
        } catch (RuntimeException e) {
            throw invalid(
                    syntax.getScheme().endsWith("sentinel")
                            ? "write redis-sentinel://[password@]host:port[,host:port][/database]#master"
                            : "write redis://[user:password@]host[:port][/database], with a password percent-encoded");
        }
        // An unencoded # or ? ends the authority early, and part of the password is then taken for the host.
        if (String.valueOf(syntax.getRawFragment()).contains("@")
                || String.valueOf(syntax.getRawQuery()).contains("@")) {
            throw invalid("percent-encode special characters in a password");
        }
        // To java.net.URI a name with an underscore is no host, and Lettuce then takes the port for a part of it.
        Matcher named = NAME_AND_PORT.matcher(String.valueOf(uri.getHost()));
        if (named.matches() && Integer.parseInt(named.group(2)) <= HIGHEST_PORT) {
            uri.setHost(named.group(1));
            uri.setPort(Integer.parseInt(named.group(2)));
        }
        if (uri.getHost() != null && !uri.getHost().matches("[^:@]+|\\[.*]")) {
            throw invalid("write the server as host:port, with a number for the port");
        }
        return uri;
    }

    private static IllegalArgumentException invalid(String cause) {
        return new IllegalArgumentException("The Redis URL is not valid: " + cause);
    }
}
