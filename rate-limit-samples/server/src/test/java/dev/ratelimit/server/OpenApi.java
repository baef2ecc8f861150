package dev.ratelimit.server;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.internal.json.Json;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.math.BigDecimal;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import org.yaml.snakeyaml.Yaml;

/** A node of the OpenAPI file, with references followed. A node that is absent is empty. */
record OpenApi(Map<?, ?> node) {

    static final OpenApi FILE = load();

    private static OpenApi load() {
        try {
            return new OpenApi(new Yaml().load(Files.readString(Path.of("../../docs/openapi.yaml"))));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    OpenApi at(String... names) {
        OpenApi current = this;
        for (String name : names) {
            Map<?, ?> child = current.node.get(name) instanceof Map<?, ?> map ? map : Map.of();
            current = child.get("$ref") instanceof String reference
                    ? FILE.at(reference.substring(2).split("/", -1))
                    : new OpenApi(child);
        }
        return current;
    }

    Set<String> names() {
        return new TreeSet<>(node.keySet().stream().map(Object::toString).toList());
    }

    List<String> list(String name) {
        return node.get(name) instanceof List<?> items
                ? items.stream().map(Object::toString).toList()
                : List.of();
    }

    long number(String name) {
        return ((Number) node.get(name)).longValue();
    }

    OpenApi schema() {
        return at("content", "application/json", "schema");
    }

    /** Checks a response against this response object: no field or limit header more, and none fewer. */
    void verify(HttpResponse<String> response) {
        assertThat(response.headers().firstValue("Content-Type")).hasValue("application/json");
        schema().verifyValue(Json.parse(response.body()));
        assertThat(response.headers().map().keySet().stream()
                        .map(name -> name.toLowerCase(Locale.ROOT))
                        .filter(name -> name.contains("ratelimit") || name.equals("retry-after")))
                .containsExactlyInAnyOrderElementsOf(at("headers").names().stream()
                        .map(name -> name.toLowerCase(Locale.ROOT))
                        .toList());
        for (String name : at("headers").names()) {
            at("headers", name, "schema")
                    .verifyValue(Json.parse(response.headers().firstValue(name).orElseThrow()));
        }
    }

    private void verifyValue(Object value) {
        switch (String.valueOf(node.get("type"))) {
            case "object" -> {
                OpenApi fields = new OpenApi((Map<?, ?>) value);
                assertThat(fields.names())
                        .isEqualTo(at("properties").names())
                        .containsExactlyInAnyOrderElementsOf(list("required"));
                fields.names().forEach(name -> at("properties", name).verifyValue(fields.node.get(name)));
            }
            case "integer" ->
                assertThat(((BigDecimal) value).toPlainString()).matches("\\d+").satisfies(this::verifyRange);
            case "number" -> assertThat(value).isInstanceOf(BigDecimal.class);
            case "boolean" -> assertThat(value).isInstanceOf(Boolean.class);
            case "string" -> assertThat((String) value).matches(node.get("pattern") instanceof String p ? p : ".+");
            default -> throw new AssertionError("No schema describes " + value);
        }
        if (node.containsKey("enum")) {
            assertThat(list("enum")).contains(value.toString());
        }
        if ("date-time".equals(node.get("format"))) {
            assertThat(Instant.parse((String) value)).isAfter(Instant.EPOCH);
        }
    }

    private void verifyRange(String digits) {
        assertThat(Long.parseLong(digits))
                .isBetween(
                        node.containsKey("minimum") ? number("minimum") : 0,
                        node.containsKey("maximum") ? number("maximum") : Long.MAX_VALUE);
    }
}
