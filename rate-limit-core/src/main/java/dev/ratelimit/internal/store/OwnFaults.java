package dev.ratelimit.internal.store;

import dev.ratelimit.StoreException;
import java.nio.BufferOverflowException;
import java.nio.BufferUnderflowException;
import java.util.ConcurrentModificationException;
import java.util.List;
import java.util.NoSuchElementException;
import org.jspecify.annotations.Nullable;

/**
 * Tells the limiter's own failures from a store's: a library of another version, a bug, a full heap. Waiting for Redis will
 * not mend them, so whoever is on call must not be sent there.
 */
public final class OwnFaults {

    /** What no server and no network can throw. */
    private static final List<Class<? extends Throwable>> BUGS = List.of(
            Error.class,
            NullPointerException.class,
            ClassCastException.class,
            IndexOutOfBoundsException.class,
            ArithmeticException.class,
            BufferOverflowException.class,
            BufferUnderflowException.class,
            NoSuchElementException.class,
            ConcurrentModificationException.class,
            UnsupportedOperationException.class);

    /** Marks a failure as the limiter's own, and carries the stack trace for the log. */
    private static final class OwnFault extends RuntimeException {

        private static final long serialVersionUID = 1;

        OwnFault(String message, @Nullable Throwable cause) {
            super(message, cause);
        }
    }

    private OwnFaults() {}

    /** Returns null unless the error, or one of its causes, is a fault of this kind. */
    public static @Nullable StoreException in(Throwable error) {
        for (Throwable cause = error; cause != null && !(cause instanceof StoreException); cause = cause.getCause()) {
            for (Class<? extends Throwable> bug : BUGS) {
                if (bug.isInstance(cause)) {
                    return of(cause + advice(cause), cause);
                }
            }
        }
        return null;
    }

    public static StoreException of(String what, @Nullable Throwable cause) {
        return new StoreException(
                "The limiter itself failed, and Redis was not the cause: " + what, new OwnFault(what, cause));
    }

    public static boolean isOwn(StoreException failure) {
        return failure.getCause() instanceof OwnFault;
    }

    private static String advice(Throwable bug) {
        return bug instanceof LinkageError
                ? " (a library on the class path, such as Lettuce or Netty, has a version that the limiter cannot use)"
                : "";
    }
}
