package dev.ratelimit.spring.autoconfigure;

import dev.ratelimit.internal.http.IpRange;
import dev.ratelimit.internal.http.TrustedProxies;
import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.spring.internal.InvalidConfigurationException;
import dev.ratelimit.spring.internal.properties.RateLimitProperties;
import dev.ratelimit.spring.internal.web.request.ClientAddresses;
import dev.ratelimit.spring.internal.web.response.HeaderStyle;
import java.time.Duration;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.springframework.boot.cloud.CloudPlatform;
import org.springframework.boot.context.properties.bind.Binder;
import org.springframework.core.env.Environment;
import org.springframework.util.StringUtils;
import org.springframework.util.unit.DataSize;

/** Checks and converts the properties that concern requests and responses. */
final class WebSetup {

    private static final DataSize DEFAULT_FORM_SIZE = DataSize.ofMegabytes(2);
    private static final DataSize LARGEST_FORM_SIZE = DataSize.ofMegabytes(100);
    private static final DataSize LARGEST_BODY_SIZE = DataSize.ofGigabytes(1);

    private WebSetup() {}

    static Set<HeaderStyle> headerStyles(RateLimitProperties properties) {
        Set<HeaderStyle> styles = EnumSet.noneOf(HeaderStyle.class);
        for (String written : properties.getHeaders()) {
            String name = Spelling.fold(written);
            if (!name.equals("none")) {
                styles.add(Stream.of(HeaderStyle.values())
                        .filter(style -> Spelling.fold(style.name()).equals(name))
                        .findFirst()
                        .orElseThrow(() -> invalid(
                                "headers",
                                Spelling.quote(written) + " is not a style; "
                                        + Spelling.suggest(
                                                written, List.of("draft-7", "draft-8", "split", "legacy", "none")))));
            }
        }
        if (styles.contains(HeaderStyle.DRAFT_7) && styles.contains(HeaderStyle.DRAFT_8)) {
            throw invalid("headers", "draft-7 and draft-8 write the same fields differently; keep one");
        }
        return styles;
    }

    static ClientAddresses clientAddresses(RateLimitProperties properties, Environment environment) {
        if (!TrustedProxies.isHeaderName(properties.getClientIpHeader())) {
            throw invalid("client-ip-header", "give the name of one header, such as X-Forwarded-For");
        }
        try {
            List<IpRange> trusted = properties.getTrustedProxies().stream()
                    .filter(StringUtils::hasText)
                    .map(IpRange::parse)
                    .toList();
            return new ClientAddresses(trusted, properties.getClientIpHeader(), serverResolves(environment));
        } catch (IllegalArgumentException e) {
            throw invalid("trusted-proxies", "" + e.getMessage());
        }
    }

    private static boolean serverResolves(Environment environment) {
        // Boot's own enum has moved between versions, so its name is compared as Boot would bind it.
        String strategy = Spelling.fold(environment.getProperty("server.forward-headers-strategy", ""));
        CloudPlatform platform = CloudPlatform.getActive(environment);
        return strategy.isEmpty() ? platform != null && platform.isUsingForwardHeaders() : strategy.equals("native");
    }

    /** Returns the largest form that the server would parse. */
    static int maxFormBytes(Environment environment) {
        Binder binder = Binder.get(environment);
        long bytes = binder.bind("server.tomcat.max-http-form-post-size", DataSize.class)
                .orElseGet(() -> binder.bind("server.jetty.max-http-form-post-size", DataSize.class)
                        .orElse(DEFAULT_FORM_SIZE))
                .toBytes();
        return (int) (bytes < 0 ? LARGEST_FORM_SIZE.toBytes() : Math.min(bytes, LARGEST_FORM_SIZE.toBytes()));
    }

    static int maxBodyBytes(RateLimitProperties properties) {
        long bytes = properties.getMaxBodySize().toBytes();
        if (bytes < 1 || bytes > LARGEST_BODY_SIZE.toBytes()) {
            throw invalid("max-body-size", "give a size from 1B to 1GB, such as 2MB, since the body is held in memory");
        }
        return (int) bytes;
    }

    static Duration maxLoginWait(RateLimitProperties properties) {
        Duration wait = properties.getMaxLoginWait();
        if (wait.isNegative() || wait.compareTo(Duration.ofMinutes(1)) > 0) {
            throw invalid("max-login-wait", "give a time from 0s to 1m, such as 10s, since a request keeps its thread");
        }
        return wait;
    }

    static long maxBodyMemory(RateLimitProperties properties) {
        DataSize written = properties.getMaxBodyMemory();
        if (written == null) {
            return Runtime.getRuntime().maxMemory() / 8;
        }
        if (written.toBytes() < 1) {
            throw invalid(
                    "max-body-memory",
                    "give a size above zero, such as 64MB, or leave it out for an eighth of the heap");
        }
        return written.toBytes();
    }

    static InvalidConfigurationException invalid(String setting, String message) {
        return new InvalidConfigurationException(List.of("rate-limit." + setting + ": " + message));
    }
}
