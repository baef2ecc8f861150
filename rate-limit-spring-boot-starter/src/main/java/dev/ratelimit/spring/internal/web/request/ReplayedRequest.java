package dev.ratelimit.spring.internal.web.request;

import dev.ratelimit.internal.http.FormText;
import jakarta.servlet.AsyncContext;
import jakarta.servlet.ServletException;
import jakarta.servlet.ServletInputStream;
import jakarta.servlet.ServletResponse;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletRequestWrapper;
import jakarta.servlet.http.Part;
import java.io.BufferedReader;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.Collection;
import java.util.Collections;
import java.util.Enumeration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.springframework.util.StringUtils;

/** Stands in for the server's request, whose body a rule may have read. */
final class ReplayedRequest extends HttpServletRequestWrapper {

    private final ServletResponse response;
    private final SharedBody body;

    ReplayedRequest(HttpServletRequest request, ServletResponse response, SharedBody body) {
        super(request);
        this.response = response;
        this.body = body;
    }

    @Override
    public ServletInputStream getInputStream() throws IOException {
        keepPartsFromBean();
        return body.isParsedByServer() ? super.getInputStream() : body.stream();
    }

    @Override
    public BufferedReader getReader() throws IOException {
        keepPartsFromBean();
        return body.isParsedByServer() ? super.getReader() : body.reader();
    }

    /** The server makes parts only of a body that nobody has read from, so a bean's reading would break the upload. */
    private void keepPartsFromBean() throws IOException {
        if (body.isLent()) {
            SharedBody.parseParts(this);
            if (body.isParsedByServer()) {
                throw new IOException("A rate limit's bean cannot read the bytes of a multipart body; use getParts()");
            }
        }
    }

    @Override
    public Collection<Part> getParts() throws IOException, ServletException {
        Collection<Part> parts = super.getParts();
        body.notePartsParsed();
        return parts;
    }

    /** The context would otherwise hand out the server's request. */
    @Override
    public AsyncContext startAsync() {
        return body.isTaken() ? startAsync(this, response) : super.startAsync();
    }

    @Override
    public Map<String, String[]> getParameterMap() {
        Map<String, List<String>> fields = body.fields();
        if (fields.isEmpty()) {
            return serversParameters();
        }
        Map<String, String[]> all = new LinkedHashMap<>(serversParameters());
        fields.forEach((name, values) -> append(all, name, values));
        return Collections.unmodifiableMap(all);
    }

    /** Asked for each time, since a forward or an include adds its query beneath this wrapper. */
    private Map<String, String[]> serversParameters() {
        if (!body.isPartlyTaken()) {
            return super.getParameterMap();
        }
        // Jetty would parse the rest of the body as if it were the form.
        Map<String, String[]> query = new LinkedHashMap<>();
        FormText.parse(Objects.requireNonNullElse(getQueryString(), ""), StandardCharsets.UTF_8)
                .forEach((name, values) -> append(query, name, values));
        return Collections.unmodifiableMap(query);
    }

    private static void append(Map<String, String[]> parameters, String name, List<String> values) {
        parameters.merge(name, values.toArray(String[]::new), StringUtils::concatenateStringArrays);
    }

    @Override
    public Enumeration<String> getParameterNames() {
        return Collections.enumeration(getParameterMap().keySet());
    }

    @Override
    public String @Nullable [] getParameterValues(String name) {
        List<String> fields = body.fields().get(name);
        String[] first = serversParameters().get(name);
        return fields == null ? first : StringUtils.concatenateStringArrays(first, fields.toArray(String[]::new));
    }

    @Override
    public @Nullable String getParameter(String name) {
        String[] values = getParameterValues(name);
        return values == null || values.length == 0 ? null : values[0];
    }
}
