package dev.ratelimit.spring.internal.outbound;

import dev.ratelimit.internal.http.IpAddress;
import dev.ratelimit.internal.match.RequestView;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.internal.text.LetterCase;
import java.net.URI;
import org.jspecify.annotations.Nullable;
import org.springframework.http.HttpRequest;

/** Shows a request that the application is about to send to a key's template. */
record OutgoingRequest(HttpRequest request) implements RequestView {

    @Override
    public String method() {
        return request.getMethod().name();
    }

    @Override
    public String rawPath() {
        String path = request.getURI().getRawPath();
        return path == null || path.isEmpty() ? "/" : path;
    }

    @Override
    public @Nullable IpAddress address() {
        return null;
    }

    @Override
    public @Nullable String value(Placeholder placeholder) {
        return placeholder.kind() == Placeholder.Kind.HOST
                ? host()
                : request.getHeaders().getFirst(placeholder.name());
    }

    /** A name with an underscore, as a container may have, is no host to {@link java.net.URI}. */
    private @Nullable String host() {
        URI uri = request.getURI();
        String authority = uri.getRawAuthority();
        String host = uri.getHost() != null || authority == null
                ? uri.getHost()
                : authority.substring(authority.lastIndexOf('@') + 1).split(":", -1)[0];
        return host == null ? null : LetterCase.lower(host);
    }
}
