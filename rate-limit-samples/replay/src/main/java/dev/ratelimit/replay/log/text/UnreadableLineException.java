package dev.ratelimit.replay.log.text;

/** Why a line is no request. It has no stack trace, since a log may hold millions of such lines. */
public final class UnreadableLineException extends Exception {

    private static final long serialVersionUID = 1;

    public UnreadableLineException(String reason) {
        super(reason, null, false, false);
    }
}
