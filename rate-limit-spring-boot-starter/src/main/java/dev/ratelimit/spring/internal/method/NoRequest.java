package dev.ratelimit.spring.internal.method;

import dev.ratelimit.internal.http.IpAddress;
import dev.ratelimit.internal.match.RequestView;
import dev.ratelimit.internal.template.Placeholder;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** A call outside any request. Only its arguments have values, so a key that reads the request is the same for all. */
record NoRequest(Function<Placeholder, @Nullable String> arguments) implements RequestView {

    @Override
    public String method() {
        return "";
    }

    @Override
    public String rawPath() {
        return "/";
    }

    @Override
    public @Nullable IpAddress address() {
        return null;
    }

    @Override
    public @Nullable String value(Placeholder placeholder) {
        return placeholder.kind() == Placeholder.Kind.ARG ? arguments.apply(placeholder) : null;
    }
}
