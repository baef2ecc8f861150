package dev.ratelimit.spring.internal.actuate;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.ratelimit.internal.http.FormText;
import dev.ratelimit.internal.text.Spelling;
import java.util.List;
import java.util.Map;

/** A query string in which a misspelt or repeated parameter is a mistake. Its errors never repeat a value. */
final class Parameters {

    private final Map<String, List<String>> all;

    Parameters(String query, List<String> known) {
        all = FormText.parse(query, UTF_8);
        for (String name : all.keySet()) {
            if (!known.contains(name)) {
                throw new IllegalArgumentException(Spelling.quote(name) + " is not a parameter. The parameters are "
                        + String.join(", ", known) + "; percent-encode an & that is part of one");
            }
        }
    }

    boolean has(String name) {
        return all.containsKey(name);
    }

    List<String> all(String name) {
        return all.getOrDefault(name, List.of());
    }

    String single(String name, String absent) {
        if (all(name).size() > 1) {
            throw new IllegalArgumentException("Give the " + name + " only once");
        }
        return has(name) ? all(name).get(0) : absent;
    }
}
