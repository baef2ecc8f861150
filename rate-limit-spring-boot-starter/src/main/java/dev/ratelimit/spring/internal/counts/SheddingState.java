package dev.ratelimit.spring.internal.counts;

import dev.ratelimit.internal.shedding.LoadShedder;
import java.util.Map;
import java.util.Objects;
import java.util.OptionalLong;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * How full one instance is, or several together.
 *
 * @param limit null during the first seconds of traffic
 */
public record SheddingState(
        boolean shadow, boolean overloaded, @Nullable Long limit, long inProgress) {

    public static SheddingState of(LoadShedder shedder) {
        OptionalLong limit = shedder.limit();
        return new SheddingState(
                shedder.isShadow(),
                shedder.isOverloaded(),
                limit.isPresent() ? limit.getAsLong() : null,
                shedder.inProgress());
    }

    public SheddingState plus(SheddingState other) {
        return new SheddingState(
                shadow && other.shadow,
                overloaded || other.overloaded,
                limit == null || other.limit == null ? null : limit + other.limit,
                inProgress + other.inProgress);
    }

    public Map<String, Object> toJson() {
        Map<String, Object> json =
                new TreeMap<>(Map.of("shadow", shadow, "overloaded", overloaded, "inProgress", inProgress));
        if (limit != null) {
            json.put("limit", limit);
        }
        return json;
    }

    static SheddingState fromJson(Map<?, ?> json) {
        return new SheddingState(
                Objects.equals(json.get("shadow"), true),
                Objects.equals(json.get("overloaded"), true),
                json.get("limit") instanceof Number limit ? limit.longValue() : null,
                json.get("inProgress") instanceof Number inProgress ? inProgress.longValue() : 0);
    }
}
