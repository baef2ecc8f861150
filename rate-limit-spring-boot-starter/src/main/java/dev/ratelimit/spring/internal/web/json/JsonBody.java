package dev.ratelimit.spring.internal.web.json;

import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** What rules can read of one request's body. Not thread-safe. */
public final class JsonBody {

    /** That of a request without JSON. */
    public static final JsonBody NONE = new JsonBody(name -> null, null);

    private final Function<String, @Nullable String> values;
    private final @Nullable String excess;

    JsonBody(Function<String, @Nullable String> values, @Nullable String excess) {
        this.values = values;
        this.excess = excess;
    }

    /** Returns the string, number or boolean at a dotted name; null if there is none, or the body is malformed. */
    public @Nullable String value(String name) {
        return values.apply(name);
    }

    /** Says, for the client, why the body is too large to take a key from; null if it is not. */
    public @Nullable String excess() {
        return excess;
    }
}
