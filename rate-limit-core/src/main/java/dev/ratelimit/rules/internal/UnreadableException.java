package dev.ratelimit.rules.internal;

/** A text that holds no rules at all, for a reason at one line. */
final class UnreadableException extends Exception {

    private static final long serialVersionUID = 1;

    private final int line;

    UnreadableException(int line, String message) {
        super(message);
        this.line = line;
    }

    int line() {
        return line;
    }
}
