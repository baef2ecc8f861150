package dev.ratelimit.internal.yaml;

/** A text that holds no rules at all, for a reason at one line. */
public final class UnreadableException extends Exception {

    private static final long serialVersionUID = 1;

    private final int line;

    public UnreadableException(int line, String message) {
        super(message);
        this.line = line;
    }

    public int line() {
        return line;
    }
}
