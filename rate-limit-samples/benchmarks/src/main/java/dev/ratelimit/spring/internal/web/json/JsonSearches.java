package dev.ratelimit.spring.internal.web.json;

import com.fasterxml.jackson.databind.MapperFeature;
import com.fasterxml.jackson.databind.json.JsonMapper;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.NullMarked;

/** Lets the benchmark reach the starter's search of a JSON body, which is private to this package. */
@NullMarked
public final class JsonSearches {

    private JsonSearches() {}

    /** Returns a search for one field with each Jackson. Both ignore the case of names, which is the slower way. */
    public static Map<String, Function<byte[], Optional<String>>> of(String name) {
        Dialect two = Jackson2Mappers.dialect(JsonMapper.builder()
                .enable(MapperFeature.ACCEPT_CASE_INSENSITIVE_PROPERTIES)
                .build());
        Dialect three = Jackson3Dialect.of(tools.jackson.databind.json.JsonMapper.builder()
                .enable(tools.jackson.databind.MapperFeature.ACCEPT_CASE_INSENSITIVE_PROPERTIES)
                .build());
        return new TreeMap<>(Map.of("Jackson 2", ofLargeBodies(two, name), "Jackson 3", ofLargeBodies(three, name)));
    }

    /** Does what {@code JsonBodies} does: it checks the encoding as it opens a body, and again before each search. */
    private static Function<byte[], Optional<String>> ofLargeBodies(Dialect dialect, String name) {
        Dialect large = dialect.withoutNameTable();
        return body -> {
            ByteArrayInputStream bytes = new ByteArrayInputStream(body);
            return Stream.generate(() -> Utf8Check.isMalformed(bytes)).limit(2).anyMatch(malformed -> malformed)
                    ? Optional.empty()
                    : find(large, body, name);
        };
    }

    private static Optional<String> find(Dialect dialect, byte[] body, String name) {
        try {
            return Optional.ofNullable(ValueSearch.find(dialect.parse(new ByteArrayInputStream(body)), dialect, name));
        } catch (IOException | RuntimeException malformed) {
            return Optional.empty();
        }
    }
}
