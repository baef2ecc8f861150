package dev.ratelimit.spring.internal.web.json;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.Writer;
import java.nio.charset.StandardCharsets;

/** Finds the bodies that Jackson takes for UTF-8 although they are not, some of which it reads all the same. */
final class Utf8Check {

    private Utf8Check() {}

    /** Leaves the stream at its start. */
    static boolean isMalformed(ByteArrayInputStream bytes) {
        int first = bytes.read();
        int second = bytes.read();
        bytes.reset();
        // UTF-16 and UTF-32 start with a byte order mark, or have a zero in an ASCII character.
        if (first == 0 || second == 0 || first >= 0xfe) {
            return false;
        }
        try {
            new InputStreamReader(bytes, StandardCharsets.UTF_8.newDecoder()).transferTo(Writer.nullWriter());
            return false;
        } catch (IOException malformed) {
            return true;
        } finally {
            bytes.reset();
        }
    }
}
