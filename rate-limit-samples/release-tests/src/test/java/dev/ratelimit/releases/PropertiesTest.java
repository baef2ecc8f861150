package dev.ratelimit.releases;

import static org.assertj.core.api.Assertions.assertThat;

import java.beans.Introspector;
import java.beans.PropertyDescriptor;
import java.nio.file.Path;
import java.util.Set;
import java.util.TreeSet;
import java.util.jar.JarEntry;
import java.util.jar.JarFile;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import tools.jackson.databind.JsonNode;
import tools.jackson.databind.json.JsonMapper;

/** A release's properties, their listed values, and the fields of its rules and policies are all still there. */
class PropertiesTest {

    private static final Pattern OWN_TYPE = Pattern.compile("dev\\.ratelimit\\.[\\w.$]+");

    @ParameterizedTest
    @MethodSource("dev.ratelimit.releases.Version#released")
    void noneHasGone(Version release) throws Exception {
        Set<String> released = properties(release);
        assertThat(released).contains("rate-limit.rules[*].bucketKey", "rate-limit.policies[*].burst");
        Names.assertKept(release, released, properties(Version.CURRENT));
    }

    private static Set<String> properties(Version version) throws Exception {
        Set<String> names = new TreeSet<>();
        for (Path path : version.jars()) {
            try (JarFile jar = new JarFile(path.toFile())) {
                JarEntry entry = jar.getJarEntry("META-INF/spring-configuration-metadata.json");
                if (entry != null) {
                    addMetadata(names, JsonMapper.shared().readTree(jar.getInputStream(entry)), version);
                }
            }
        }
        return names;
    }

    private static void addMetadata(Set<String> names, JsonNode metadata, Version version) throws Exception {
        for (JsonNode property : metadata.path("properties")) {
            // The level "error" marks a property that is no longer bound.
            if (!property.path("deprecation").path("level").asString("").equals("error")) {
                add(
                        names,
                        property.path("name").asString(),
                        property.path("type").asString(""),
                        version);
            }
        }
        for (JsonNode hint : metadata.path("hints")) {
            for (JsonNode value : hint.path("values")) {
                names.add(
                        hint.path("name").asString() + "=" + value.path("value").asString());
            }
        }
    }

    /** Metadata stops at a list or a map, so the fields of its elements are read from their class. */
    private static void add(Set<String> names, String name, String typeName, Version version) throws Exception {
        names.add(name);
        Matcher own = OWN_TYPE.matcher(typeName);
        if (!own.find()) {
            return;
        }
        Class<?> type = version.loader().loadClass(own.group());
        if (type.isEnum()) {
            for (Object constant : type.getEnumConstants()) {
                names.add(name + "=" + ((Enum<?>) constant).name());
            }
            return;
        }
        String parent = name + (own.start() == 0 ? "." : "[*].");
        for (PropertyDescriptor field :
                Introspector.getBeanInfo(type, Object.class).getPropertyDescriptors()) {
            if (field.getReadMethod() != null) {
                add(
                        names,
                        parent + field.getName(),
                        field.getReadMethod().getGenericReturnType().getTypeName(),
                        version);
            }
        }
    }
}
