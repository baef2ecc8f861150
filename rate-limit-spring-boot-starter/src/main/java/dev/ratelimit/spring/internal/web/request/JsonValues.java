package dev.ratelimit.spring.internal.web.request;

import dev.ratelimit.internal.match.BodyProblem;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.spring.internal.web.json.JsonBody;
import jakarta.servlet.http.HttpServletRequest;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The values of one request for <code>{json.NAME}</code>. A form's field of the same name counts too, since a login that
 * takes JSON often takes a form as well, and an account must have one budget for both. Not thread-safe.
 */
final class JsonValues {

    private final Set<String> ambiguous = new HashSet<>(0);
    private @Nullable JsonBody body;

    @Nullable
    String value(String name, HttpServletRequest request) {
        // The fields come first, since the server can parse parts only while nobody has read from the body.
        String field = BodyKinds.hasFields(request) ? SharedBody.parameter(request, name) : null;
        if (body == null) {
            body = SharedBody.json(request);
        }
        String json = body.excess() == null ? body.value(name) : null;
        if (json != null && field != null && !json.equals(field)) {
            ambiguous.add(name);
        }
        return json != null ? json : field;
    }

    /** Tells why one of these values, which have all been asked for, cannot be relied on. */
    @Nullable
    BodyProblem problem(List<Placeholder> reads) {
        if (excess() != null) {
            return BodyProblem.TOO_LARGE;
        }
        return reads.stream().anyMatch(read -> read.kind() == Placeholder.Kind.JSON && ambiguous.contains(read.name()))
                ? BodyProblem.AMBIGUOUS
                : null;
    }

    @Nullable
    String excess() {
        return body == null ? null : body.excess();
    }
}
