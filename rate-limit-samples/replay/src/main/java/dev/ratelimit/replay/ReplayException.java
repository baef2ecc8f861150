package dev.ratelimit.replay;

import dev.ratelimit.internal.Text;
import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.NoSuchFileException;

/** A reason to stop, worded for the user. */
final class ReplayException extends RuntimeException {

    private static final long serialVersionUID = 1;

    ReplayException(String message) {
        super(message);
    }

    ReplayException(String what, IOException cause) {
        super(what + ": " + reason(cause), cause);
    }

    static String reason(IOException e) {
        if (e instanceof NoSuchFileException) {
            return "no such file or directory";
        }
        return e instanceof AccessDeniedException ? "permission denied" : Text.printable("" + e.getMessage());
    }
}
