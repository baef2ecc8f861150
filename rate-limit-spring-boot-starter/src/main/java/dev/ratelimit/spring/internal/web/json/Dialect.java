package dev.ratelimit.spring.internal.web.json;

import java.io.IOException;
import java.io.InputStream;
import java.io.Reader;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** JSON as the application reads it. */
interface Dialect {

    /** Parses bytes, whose first few say which Unicode encoding they are in. */
    Tokens parse(InputStream bytes) throws IOException;

    Tokens parse(Reader text) throws IOException;

    /** Tells whether an array of one value stands for that value. */
    boolean unwrapsArrays();

    /** Returns the locale by which the case of names is ignored; null if case matters. */
    @Nullable
    Locale caseFolding();
}
