package dev.ratelimit.spring.internal.web.json;

import jakarta.servlet.http.HttpServletRequest;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.List;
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

        /** Returns null if the body cannot be had. */
        @Nullable
        Start start();

        /** Returns what the parser finds in the body; nothing if the body cannot be had. */
        Optional<String> search(Function<ByteArrayInputStream, Optional<String>> parser);
    }

    /** The first few kilobytes of a body. */
    public abstract static class Start extends InputStream {

        /** Tells whether the reader has come to the end of these, and the body has more. */
        public abstract boolean wasExceeded();

        @Override
        public abstract int read(byte[] into, int offset, int wanted);

        @Override
        public int read() {
            byte[] one = new byte[1];
            return read(one, 0, 1) < 1 ? -1 : one[0] & 0xff;
        }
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

    public JsonBody open(HttpServletRequest request, Source body) {
        MediaType type = typeOf(request);
        List<Charset> charsets = charsets(type);
        Map<String, Optional<String>> known = new HashMap<>(4);
        boolean whole = isReadWhole(type, body);
        Function<String, Optional<String>> search = name -> charsets.stream()
                .map(charset -> whole
                        ? body.search(bytes -> findInWhole(name, bytes, charset))
                        : findInStart(name, body.start(), charset))
                .flatMap(Optional::stream)
                .findFirst();
        return new JsonBody(
                name -> known.computeIfAbsent(name, search).orElse(null), whole ? excess(body, charsets.get(0)) : null);
    }

    /**
     * Tells whether the whole body is needed: it is declared to be JSON, or it starts as JSON and is still that where
     * its start ends. Of any other only the start is read, so that an upload of any size passes.
     */
    public boolean isReadWhole(HttpServletRequest request, Source body) {
        return isReadWhole(typeOf(request), body);
    }

    private boolean isReadWhole(@Nullable MediaType type, Source body) {
        boolean declared = type != null
                && (type.equalsTypeAndSubtype(MediaType.APPLICATION_JSON)
                        || type.getSubtype().endsWith("+json"));
        return declared || charsets(type).stream().anyMatch(charset -> goesOnAsJson(body.start(), charset));
    }

    private boolean goesOnAsJson(@Nullable Start start, Charset charset) {
        if (start == null) {
            return false;
        }
        try {
            Tokens tokens = parse(start, charset, dialect.get());
            if (canHoldNames(tokens.next())) {
                tokens.skipChildren();
            }
        } catch (IOException | RuntimeException malformedOrCutOff) {
            // Only where the parser stopped tells which of the two it was.
        }
        return start.wasExceeded();
    }

    private boolean canHoldNames(Tokens.Token first) {
        return first == Tokens.Token.OBJECT
                || (first == Tokens.Token.ARRAY && dialect.get().unwrapsArrays());
    }

    private Optional<String> findInStart(String name, @Nullable Start start, Charset charset) {
        return start == null ? Optional.empty() : find(name, start, charset, dialect.get());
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

    /** Returns null for a type that Spring MVC cannot make out either. */
    private static @Nullable MediaType typeOf(HttpServletRequest request) {
        try {
            return new ServletServerHttpRequest(request).getHeaders().getContentType();
        } catch (IllegalArgumentException invalid) {
            return null;
        }
    }

    /** The converters go by the declared encoding. A filter that parses the bytes itself pays it no heed. */
    private static List<Charset> charsets(@Nullable MediaType type) {
        Charset declared = Objects.requireNonNullElse(type == null ? null : type.getCharset(), StandardCharsets.UTF_8);
        return DETECTED.contains(declared.name()) ? List.of(declared) : List.of(declared, StandardCharsets.UTF_8);
    }

    /** A large body that is not valid UTF-8 would need the slow parser, so it has no value in that encoding. */
    private Optional<String> findInWhole(String name, ByteArrayInputStream bytes, Charset charset) {
        if (bytes.available() <= LARGE) {
            return find(name, bytes, charset, dialect.get());
        }
        return isMalformed(bytes, charset) ? Optional.empty() : find(name, bytes, charset, forLargeBodies.get());
    }

    private static Optional<String> find(String name, InputStream bytes, Charset charset, Dialect json) {
        try {
            return Optional.ofNullable(ValueSearch.find(parse(bytes, charset, json), json, name));
        } catch (IOException | RuntimeException malformed) {
            return Optional.empty();
        }
    }

    private static Tokens parse(InputStream bytes, Charset charset, Dialect json) throws IOException {
        return DETECTED.contains(charset.name())
                ? json.parse(bytes)
                : json.parse(new InputStreamReader(bytes, charset));
    }
}
