package dev.ratelimit.spring.internal.api;

import dev.ratelimit.internal.json.Json;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.LinkedHashMap;
import java.util.Map;

/** One JSON response, as it is put together. */
final class Reply {

    private final int status;
    private final Map<String, Object> fields = new LinkedHashMap<>();
    private final Map<String, String> headers = new LinkedHashMap<>();

    Reply(int status) {
        this.status = status;
    }

    static Reply ok() {
        return new Reply(HttpServletResponse.SC_OK);
    }

    Reply field(String name, Object value) {
        fields.put(name, value);
        return this;
    }

    Reply header(String name, Object value) {
        headers.put(name, value.toString());
        return this;
    }

    void sendTo(HttpServletResponse response) throws IOException {
        byte[] body = Json.write(fields).getBytes(StandardCharsets.US_ASCII);
        response.setStatus(status);
        response.setContentType("application/json");
        response.setHeader("Cache-Control", "no-store");
        response.setHeader("X-Content-Type-Options", "nosniff");
        headers.forEach(response::setHeader);
        // With its length known, the response goes out before the server waits for a body that was left unread.
        response.setContentLength(body.length);
        response.getOutputStream().write(body);
    }
}
