package dev.ratelimit.spring.internal.web.json;

import java.io.Closeable;
import java.io.IOException;

/** A streaming parser, of either Jackson. Malformed text throws, checked or not. */
interface Tokens extends Closeable {

    enum Token {
        OBJECT,
        ARRAY,
        NAME,
        /** A string, number or boolean. */
        SCALAR,
        NULL,
        /** Of an object, an array or the text. */
        END
    }

    Token next() throws IOException;

    /** Returns the current name or scalar, as a {@code String} field would get it. */
    String text() throws IOException;

    /** Passes over the object or array that has just begun, if one has. */
    void skipChildren() throws IOException;
}
