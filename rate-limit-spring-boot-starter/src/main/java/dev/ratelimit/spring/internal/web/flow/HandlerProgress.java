package dev.ratelimit.spring.internal.web.flow;

/** Whether a request is still on its way to its first handler. In doubt it is not, so that its charges stand. */
final class HandlerProgress {

    private boolean dispatched;
    private boolean approaching;

    /** A second dispatch may come from the first handler, which has then run. */
    void dispatch() {
        approaching = !dispatched;
        dispatched = true;
    }

    /** Ends the approach, and returns whether it was still going on. */
    boolean end() {
        boolean was = approaching;
        approaching = false;
        return was;
    }
}
