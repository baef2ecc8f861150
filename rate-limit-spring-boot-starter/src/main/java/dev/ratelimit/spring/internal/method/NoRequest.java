package dev.ratelimit.spring.internal.method;

import dev.ratelimit.internal.http.IpAddress;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.match.RequestView;
import dev.ratelimit.internal.rule.Budget;
import dev.ratelimit.internal.template.Placeholder;
import java.util.List;
import java.util.Map;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** A call outside any request. Its arguments have values, and so may its user. */
record NoRequest(
        Function<Placeholder, @Nullable String> arguments,
        Function<Placeholder, @Nullable String> user,
        BiFunction<Match, Map<String, String>, @Nullable List<Budget>> provided)
        implements RequestView {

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
        return switch (placeholder.kind()) {
            case ARG -> arguments.apply(placeholder);
            case USER, CLAIM -> user.apply(placeholder);
            default -> null;
        };
    }

    @Override
    public @Nullable List<Budget> budgets(Match written, Supplier<Map<String, String>> keyValues) {
        return provided.apply(written, keyValues.get());
    }
}
