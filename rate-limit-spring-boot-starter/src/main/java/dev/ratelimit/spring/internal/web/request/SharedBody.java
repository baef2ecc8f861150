package dev.ratelimit.spring.internal.web.request;

import dev.ratelimit.internal.http.FormText;
import dev.ratelimit.spring.internal.web.json.JsonBodies;
import dev.ratelimit.spring.internal.web.json.JsonBody;
import jakarta.servlet.ServletException;
import jakarta.servlet.ServletRequest;
import jakarta.servlet.http.HttpServletRequest;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.nio.ByteBuffer;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.http.MediaType;
import org.springframework.util.StringUtils;

/**
 * One request's body, through all its dispatches. As from a server, the application gets it in the form that it asks for
 * first: bytes, characters or fields. What a rule reads does not count as asking.
 */
final class SharedBody {

    private enum Use {
        NONE,
        STREAM,
        READER,
        FIELDS
    }

    private static final String ATTRIBUTE = SharedBody.class.getName();

    private final HttpServletRequest request;
    private final int maxBytes;
    private final @Nullable JsonBodies json;
    private Use use = Use.NONE;
    private Use opened = Use.NONE;
    private boolean ruleIsReading;
    private @Nullable ReplayedBody bytes;
    private @Nullable BufferedReader reader;
    private @Nullable Map<String, List<String>> fields;

    /** Shares a form. */
    SharedBody(HttpServletRequest request, int maxBytes) {
        this(request, maxBytes, null);
    }

    /** Shares a JSON body, which has no fields. */
    SharedBody(HttpServletRequest request, JsonBodies json) {
        this(request, json.maxBytes(), json);
    }

    private SharedBody(HttpServletRequest request, int maxBytes, @Nullable JsonBodies json) {
        this.json = json;
        this.request = request;
        this.maxBytes = maxBytes;
        request.setAttribute(ATTRIBUTE, this);
    }

    static @Nullable SharedBody of(ServletRequest request) {
        return request.getAttribute(ATTRIBUTE) instanceof SharedBody body ? body : null;
    }

    /** Returns what the application would get for a parameter, through whatever wraps the request. */
    static @Nullable String parameter(HttpServletRequest wrapped, String name) {
        return askForRule(wrapped, () -> Optional.ofNullable(wrapped.getParameter(name)))
                .orElse(null);
    }

    /** As {@link #parameter}, for all of them. */
    static Map<String, String[]> parameters(HttpServletRequest wrapped) {
        return askForRule(wrapped, wrapped::getParameterMap);
    }

    private static <T> T askForRule(HttpServletRequest wrapped, Supplier<T> question) {
        SharedBody body = of(wrapped);
        if (body == null) {
            parseParts(wrapped);
            return question.get();
        }
        body.ruleIsReading = true;
        try {
            return question.get();
        } finally {
            body.ruleIsReading = false;
        }
    }

    /** Parts first, as Spring MVC asks: on Tomcat, that decides whether a part or the query has a name's first value. */
    private static void parseParts(HttpServletRequest request) {
        if (StringUtils.startsWithIgnoreCase(request.getContentType(), MediaType.MULTIPART_FORM_DATA_VALUE)) {
            try {
                request.getParts();
            } catch (IOException | ServletException | RuntimeException refused) {
                // The server tells the application the same when it asks.
            }
        }
    }

    /** Reads a JSON body ahead of the application, by the type and encoding that the wrapped request has now. */
    static JsonBody json(HttpServletRequest wrapped) {
        SharedBody body = of(wrapped);
        return body == null || body.json == null ? JsonBody.NONE : body.json.open(wrapped, body::arrived);
    }

    private @Nullable InputStream arrived() {
        try {
            return request.getContentLengthLong() > maxBytes ? null : bytes().arrived();
        } catch (IOException | IllegalStateException taken) {
            return InputStream.nullInputStream();
        }
    }

    /** Tells whether the server's own request has lost the body to this one. */
    boolean isTaken() {
        return bytes != null;
    }

    /** Tells whether some of a body that is too large, or broken off, is still with the server. */
    boolean isPartlyTaken() {
        return bytes != null && fields != null && bytes.whole() == null;
    }

    private ReplayedBody bytes() throws IOException {
        if (bytes == null) {
            bytes = new ReplayedBody(request, maxBytes);
        }
        return bytes;
    }

    ReplayedBody stream() throws IOException {
        take(Use.STREAM, Use.READER, "getReader()");
        return bytes();
    }

    BufferedReader reader() throws IOException {
        take(Use.READER, Use.STREAM, "getInputStream()");
        if (reader == null) {
            String encoding = Objects.requireNonNullElse(request.getCharacterEncoding(), "ISO-8859-1");
            reader = new BufferedReader(new InputStreamReader(bytes(), encoding));
        }
        return reader;
    }

    private void take(Use wanted, Use excluded, String call) {
        if (opened == excluded) {
            throw new IllegalStateException(call + " has already been called for this request");
        }
        opened = wanted;
        if (use == Use.NONE) {
            use = wanted;
        }
    }

    /** Returns the form's fields that the caller is to see, beyond those that the server knows. */
    Map<String, List<String>> fields() {
        if (json != null) {
            return Map.of();
        }
        if (ruleIsReading) {
            if (fields == null && (bytes != null || (use == Use.NONE && !isRefusedUnread()))) {
                fields = parse();
            }
        } else if (use == Use.NONE) {
            use = Use.FIELDS;
            if (bytes != null && bytes.whole() != null) {
                // Again, since a later filter may have set the encoding.
                fields = parse();
                Objects.requireNonNull(bytes).skipKept();
            }
        }
        return fields != null && (ruleIsReading || use == Use.FIELDS) ? fields : Map.of();
    }

    /** Tomcat judges a form by its declared length, so it can be left to answer in its own way. */
    private boolean isRefusedUnread() {
        return request.getContentLengthLong() > maxBytes
                && request.getClass().getName().startsWith("org.apache.catalina.");
    }

    private Map<String, List<String>> parse() {
        ByteBuffer whole;
        try {
            whole = bytes().whole();
        } catch (IOException | IllegalStateException taken) {
            return Map.of();
        }
        if (whole == null) {
            return Map.of();
        }
        Charset charset = charset();
        return FormText.parseWellFormed(charset.decode(whole).toString(), charset);
    }

    private Charset charset() {
        try {
            // Jetty reads a form as its Content-Type says, whatever encoding a filter has set.
            if (request.getClass().getName().startsWith("org.eclipse.jetty.")) {
                Charset declared =
                        MediaType.parseMediaType(request.getContentType()).getCharset();
                return declared == null ? StandardCharsets.UTF_8 : declared;
            }
            String name = request.getCharacterEncoding();
            return name == null ? StandardCharsets.UTF_8 : Charset.forName(name);
        } catch (IllegalArgumentException unknown) {
            return StandardCharsets.UTF_8;
        }
    }
}
