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

    /**
     * Returns the same dialect without Jackson's table of field names, in which names that are chosen to collide take
     * quadratic time. It reads well-formed UTF-8 alike, but decodes other bytes differently.
     */
    Dialect withoutNameTable();

    /** Tells whether an array of one value stands for that value. */
    boolean unwrapsArrays();

    /** Returns the locale by which the case of names is ignored; null if case matters. */
    @Nullable
    Locale caseFolding();
}
