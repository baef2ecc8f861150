package dev.ratelimit;

import org.jspecify.annotations.Nullable;

/**
 * The store did not confirm an operation. After a timeout or a lost connection the operation may have been applied,
 * but never more than once. The message never holds a password.
 */
public final class StoreException extends RuntimeException {

    private static final long serialVersionUID = 1;

    /** Makes an exception that says what failed. */
    public StoreException(String message, @Nullable Throwable cause) {
        super(message, cause);
    }
}
