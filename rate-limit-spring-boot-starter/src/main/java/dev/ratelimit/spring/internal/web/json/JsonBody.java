package dev.ratelimit.spring.internal.web.json;

import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** What rules can read of one request's body. Not thread-safe. */
public final class JsonBody {

    /** That of a request without JSON. */
    public static final JsonBody NONE = new JsonBody(name -> null, false, 0);

    private final Function<String, @Nullable String> values;
    private final boolean tooLarge;
    private final int maxBytes;

    JsonBody(Function<String, @Nullable String> values, boolean tooLarge, int maxBytes) {
        this.values = values;
        this.tooLarge = tooLarge;
        this.maxBytes = maxBytes;
    }

    /** Returns the string, number or boolean at a dotted name; null if there is none, or the body is malformed. */
    public @Nullable String value(String name) {
        return values.apply(name);
    }

    public boolean tooLarge() {
        return tooLarge;
    }

    public int maxBytes() {
        return maxBytes;
    }
}
