package dev.ratelimit.spring.internal.web.json;

import java.io.IOException;

/**
 * A streaming parser, of either Jackson. Malformed text throws, checked or not.
 *
 * <p>It is never closed. It reads only from memory, and closing would add the body's field names to a table that the
 * application's mapper keeps for good: thousands of names, each as long as a stranger likes.
 */
interface Tokens {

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
