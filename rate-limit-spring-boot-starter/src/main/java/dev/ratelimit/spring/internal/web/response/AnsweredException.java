package dev.ratelimit.spring.internal.web.response;

/** Keeps a handler from running after its proxy has sent the rejection. */
public final class AnsweredException extends RuntimeException {

    private static final long serialVersionUID = 1;

    public AnsweredException() {
        super("The request is over a rate limit, and has been answered", null, false, false);
    }
}
