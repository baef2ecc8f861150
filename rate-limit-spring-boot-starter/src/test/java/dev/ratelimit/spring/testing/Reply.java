package dev.ratelimit.spring.testing;

import dev.ratelimit.internal.json.Json;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.util.Map;
import java.util.TreeMap;

/** A response, in which repeated headers are joined by {@code " | "}. */
public record Reply(int status, Map<String, String> headers, String body) {

    static Reply read(InputStream in) throws IOException {
        String[] parts = new String(in.readAllBytes(), StandardCharsets.UTF_8).split("\r\n\r\n", 2);
        Map<String, String> headers = new TreeMap<>(String.CASE_INSENSITIVE_ORDER);
        parts[0].lines()
                .skip(1)
                .map(line -> line.split(": ?", 2))
                .forEach(header -> headers.merge(header[0], header[1], (first, next) -> first + " | " + next));
        return new Reply(Integer.parseInt(parts[0].substring(9, 12)), headers, parts[1]);
    }

    public String header(String name) {
        return headers.get(name);
    }

    public String field(String name) {
        return String.valueOf(((Map<?, ?>) Json.parse(body)).get(name));
    }
}
