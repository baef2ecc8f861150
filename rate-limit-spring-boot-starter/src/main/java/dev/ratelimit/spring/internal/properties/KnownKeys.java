package dev.ratelimit.spring.internal.properties;

import dev.ratelimit.internal.json.Json;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.springframework.core.io.Resource;
import org.springframework.core.io.support.PathMatchingResourcePatternResolver;

/** Reads the properties under {@code rate-limit} from the metadata that IDEs use, so the two cannot differ. */
public final class KnownKeys {

    private static final String METADATA = "classpath*:META-INF/spring-configuration-metadata.json";

    private KnownKeys() {}

    /** Returns each property's Java type by its name; nothing if repackaging has dropped the metadata. */
    public static Map<String, String> read() {
        Map<String, String> types = new TreeMap<>();
        try {
            for (Resource resource :
                    new PathMatchingResourcePatternResolver(KnownKeys.class.getClassLoader()).getResources(METADATA)) {
                String text = resource.getContentAsString(StandardCharsets.UTF_8);
                if (text.contains("\"rate-limit.")
                        && Json.parse(text) instanceof Map<?, ?> metadata
                        && metadata.get("properties") instanceof List<?> properties) {
                    properties.forEach(property -> add((Map<?, ?>) property, types));
                }
            }
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return types.containsKey("rate-limit.rules") ? types : Map.of();
    }

    private static void add(Map<?, ?> property, Map<String, String> types) {
        if (property.get("name") instanceof String name && name.startsWith("rate-limit.")) {
            types.put(name, String.valueOf(property.get("type")));
        }
    }
}
