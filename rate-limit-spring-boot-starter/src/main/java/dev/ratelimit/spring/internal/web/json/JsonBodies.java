package dev.ratelimit.spring.internal.web.json;

import dev.ratelimit.internal.text.LetterCase;
import jakarta.servlet.http.HttpServletRequest;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.context.ApplicationContext;
import org.springframework.http.MediaType;
import org.springframework.http.server.ServletServerHttpRequest;
import org.springframework.util.ClassUtils;
import org.springframework.util.function.SingletonSupplier;

/** Opens the bodies of an application's requests as Spring MVC's Jackson converters do. */
public final class JsonBodies {

    /** A body that can be read from its start any number of times. */
    public interface Source {
        boolean tooLarge();

        /** Returns what the parser finds in the body; nothing if the body cannot be had. */
        Optional<String> search(Function<ByteArrayInputStream, Optional<String>> parser);
    }

    /** For these, the converters leave it to Jackson to tell the encoding from the bytes. */
    private static final Set<String> DETECTED =
            Set.of("US-ASCII", "UTF-8", "UTF-16", "UTF-16BE", "UTF-16LE", "UTF-32", "UTF-32BE", "UTF-32LE");

    /** A larger body has room for enough field names to slow Jackson's table of them down, so it is read without. */
    private static final int LARGE = 32_768;

    private final int maxBytes;
    private final Supplier<Dialect> dialect;
    private final Supplier<Dialect> forLargeBodies;

    public JsonBodies(int maxBytes, ApplicationContext context) {
        this.maxBytes = maxBytes;
        this.dialect = SingletonSupplier.of(() -> {
            boolean mvc =
                    ClassUtils.isPresent("org.springframework.web.servlet.DispatcherServlet", context.getClassLoader());
            return Objects.requireNonNullElseGet(mvc ? MvcDialects.find(context) : null, Jackson2Dialect::lenient);
        });
        this.forLargeBodies = SingletonSupplier.of(() -> dialect.get().withoutNameTable());
    }

    public int maxBytes() {
        return maxBytes;
    }

    /** A first look, which holds for every type that {@link #open} reads. */
    public static boolean mayBeJson(HttpServletRequest request) {
        return namesJson(request.getHeader("Content-Type")) || namesJson(request.getContentType());
    }

    private static boolean namesJson(@Nullable String type) {
        return type != null && LetterCase.lower(type).contains("json");
    }

    public JsonBody open(HttpServletRequest request, Source body) {
        Charset charset = jsonCharset(request);
        if (charset == null) {
            return JsonBody.NONE;
        }
        Map<String, Optional<String>> known = new HashMap<>(4);
        return new JsonBody(
                name -> known.computeIfAbsent(name, first -> body.search(bytes -> find(name, bytes, charset)))
                        .orElse(null),
                excess(body, charset));
    }

    /** Says why a body is too large to take a key from; null if it is not. */
    private @Nullable String excess(Source body, Charset charset) {
        if (body.tooLarge()) {
            return "The body is larger than " + maxBytes + " bytes.";
        }
        // Only the slow parser could tell what the handler would get from such bytes.
        return body.search(bytes -> Optional.of("The body is larger than " + LARGE + " bytes and is not valid UTF-8.")
                        .filter(reason -> bytes.available() > LARGE && isMalformed(bytes, charset)))
                .orElse(null);
    }

    private static boolean isMalformed(ByteArrayInputStream bytes, Charset charset) {
        return DETECTED.contains(charset.name()) && Utf8Check.isMalformed(bytes);
    }

    /** Returns null for a type that is not JSON, or that Spring MVC cannot make out either. */
    private static @Nullable Charset jsonCharset(HttpServletRequest request) {
        try {
            MediaType type = new ServletServerHttpRequest(request).getHeaders().getContentType();
            boolean json = type != null
                    && (type.equalsTypeAndSubtype(MediaType.APPLICATION_JSON)
                            || type.getSubtype().endsWith("+json"));
            return type != null && json ? Objects.requireNonNullElse(type.getCharset(), StandardCharsets.UTF_8) : null;
        } catch (IllegalArgumentException invalid) {
            return null;
        }
    }

    private Optional<String> find(String name, ByteArrayInputStream bytes, Charset charset) {
        Dialect json = (bytes.available() > LARGE && !isMalformed(bytes, charset) ? forLargeBodies : dialect).get();
        try {
            Tokens tokens = DETECTED.contains(charset.name())
                    ? json.parse(bytes)
                    : json.parse(new InputStreamReader(bytes, charset));
            return Optional.ofNullable(ValueSearch.find(tokens, json, name));
        } catch (IOException | RuntimeException malformed) {
            return Optional.empty();
        }
    }
}
