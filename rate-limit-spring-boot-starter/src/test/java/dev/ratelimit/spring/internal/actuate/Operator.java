package dev.ratelimit.spring.internal.actuate;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.internal.json.Json;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import java.net.URLEncoder;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Uses an application's endpoint. */
record Operator(TestApp app) {

    static final String ENDPOINT = "/actuator/ratelimit";
    static final String JSON = "Content-Type: application/json";

    Reply overview() {
        return app.get(ENDPOINT);
    }

    /** Takes parameters as {@code name=value}, not yet encoded. */
    Reply explain(String... parameters) {
        return app.get(ENDPOINT + "/explain?" + query(parameters));
    }

    Reply inspect(String key) {
        return app.get(ENDPOINT + "/bucket?" + query("key=" + key));
    }

    Reply change(String action, String key, Map<String, ?> arguments) {
        Map<String, Object> body = new HashMap<>(arguments);
        body.put("key", key);
        return write(action, body);
    }

    Reply write(String action, Map<String, ?> body, String... headers) {
        return app.send(
                "POST",
                ENDPOINT + "/" + action,
                Json.write(body),
                Stream.concat(Stream.of(JSON), Stream.of(headers)).toArray(String[]::new));
    }

    /** Returns the values at a path on all pages of a listing. */
    List<String> listed(String view, String path, String... parameters) {
        List<String> found = new ArrayList<>();
        List<String> next = List.of();
        do {
            String[] all = Stream.concat(Stream.of(parameters), next.stream().map(cursor -> "cursor=" + cursor))
                    .toArray(String[]::new);
            Reply page = app.get(ENDPOINT + "/" + view + "?" + query(all));
            assertThat(page.status()).as(page.body()).isEqualTo(200);
            found.addAll(values(page, path));
            next = values(page, "next");
        } while (!next.isEmpty());
        return found;
    }

    static String query(String... parameters) {
        return Stream.of(parameters)
                .map(parameter -> URLEncoder.encode(parameter, UTF_8).replaceFirst("%3D", "="))
                .collect(Collectors.joining("&"));
    }

    /** Returns every value at a dotted path, through any arrays on the way. */
    static List<String> values(Reply reply, String path) {
        Stream<Object> found = Stream.of(Json.parse(reply.body()));
        for (String name : path.split("\\.", -1)) {
            found = found.<Object>flatMap(node -> {
                Object child = ((Map<?, ?>) node).get(name);
                return child instanceof List<?> items ? items.stream() : Stream.ofNullable(child);
            });
        }
        return found.map(Object::toString).toList();
    }
}
