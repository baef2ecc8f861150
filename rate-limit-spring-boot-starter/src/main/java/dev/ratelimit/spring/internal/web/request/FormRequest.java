package dev.ratelimit.spring.internal.web.request;

import dev.ratelimit.internal.http.FormText;
import jakarta.servlet.ServletInputStream;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletRequestWrapper;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.util.Collections;
import java.util.Enumeration;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.springframework.http.MediaType;
import org.springframework.util.StringUtils;

/**
 * A form post whose body a rule can read and the handler can read again, as bytes or as parameters. Until a rule asks,
 * it changes nothing.
 */
public final class FormRequest extends HttpServletRequestWrapper {

    private final int maxBytes;
    private @Nullable ReplayedBody body;
    private @Nullable BufferedReader reader;
    private @Nullable Map<String, String[]> parameters;

    public FormRequest(HttpServletRequest request, int maxBytes) {
        super(request);
        this.maxBytes = maxBytes;
    }

    public static boolean isFormPost(HttpServletRequest request) {
        return request.getMethod().equals("POST")
                && StringUtils.startsWithIgnoreCase(
                        request.getContentType(), MediaType.APPLICATION_FORM_URLENCODED_VALUE);
    }

    /** Reads the body ahead. One that the server would refuse as a form gives no fields, but is replayed whole. */
    void buffer() throws IOException {
        if (body != null) {
            return;
        }
        ServletInputStream stream = super.getInputStream();
        byte[] head = stream.readNBytes(maxBytes + 1);
        body = new ReplayedBody(head, stream, this);
        // Nothing is left if the server has parsed the body already. Otherwise it is not asked, since Jetty would read
        // on.
        Map<String, String[]> all = new LinkedHashMap<>(head.length == 0 ? super.getParameterMap() : Map.of());
        if (head.length > 0) {
            add(Objects.requireNonNullElse(getQueryString(), ""), StandardCharsets.UTF_8, all);
            add(head.length <= maxBytes ? new String(head, charset()) : "", charset(), all);
        }
        parameters = Collections.unmodifiableMap(all);
    }

    private static void add(String form, Charset charset, Map<String, String[]> parameters) {
        FormText.parse(form, charset)
                .forEach((name, values) ->
                        parameters.merge(name, values.toArray(String[]::new), StringUtils::concatenateStringArrays));
    }

    private Charset charset() {
        try {
            String name = getCharacterEncoding();
            return name == null ? StandardCharsets.UTF_8 : Charset.forName(name);
        } catch (IllegalArgumentException unknown) {
            return StandardCharsets.UTF_8;
        }
    }

    @Override
    public ServletInputStream getInputStream() throws IOException {
        return body == null ? super.getInputStream() : body;
    }

    @Override
    public BufferedReader getReader() throws IOException {
        if (reader == null) {
            reader = body == null ? super.getReader() : new BufferedReader(new InputStreamReader(body, charset()));
        }
        return reader;
    }

    @Override
    public Map<String, String[]> getParameterMap() {
        return parameters == null ? super.getParameterMap() : parameters;
    }

    @Override
    public Enumeration<String> getParameterNames() {
        return Collections.enumeration(getParameterMap().keySet());
    }

    @Override
    public String @Nullable [] getParameterValues(String name) {
        return getParameterMap().get(name);
    }

    @Override
    public @Nullable String getParameter(String name) {
        String[] values = getParameterValues(name);
        return values == null || values.length == 0 ? null : values[0];
    }
}
