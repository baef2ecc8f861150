package dev.ratelimit.spring.internal.web.request;

import jakarta.servlet.AsyncEvent;
import jakarta.servlet.AsyncListener;
import jakarta.servlet.ServletRequest;
import org.jspecify.annotations.Nullable;

/** What one request holds of the {@link BodyBudget}, until it ends. Another thread may end it. */
final class BodyShare implements AsyncListener {

    /**
     * A body or a value up to this size is not counted, so that no flood of large ones can keep a login out. The server's
     * own buffers for each connection are larger.
     */
    static final int SMALL = 8192;

    /** Parsing holds the text as characters of two bytes each, in up to three copies. */
    static final int PARSING_WEIGHT = 6;

    /** A character may be escaped as three, of two bytes each, and a key is copied several times before it is digested. */
    private static final int KEY_WEIGHT = 32;

    private static final String ATTRIBUTE = BodyShare.class.getName();

    private final BodyBudget budget;
    private long held;
    private boolean ended;
    private boolean listening;
    private int losses;

    BodyShare(BodyBudget budget, ServletRequest request) {
        this.budget = budget;
        request.setAttribute(ATTRIBUTE, this);
    }

    static @Nullable BodyShare of(ServletRequest request) {
        return request.getAttribute(ATTRIBUTE) instanceof BodyShare share ? share : null;
    }

    /** Returns what a text of this size counts for. */
    static long cost(int size, int weight) {
        return size <= SMALL ? 0 : (long) size * weight;
    }

    /** After the end nothing is handed out, since nobody would give it back. */
    synchronized boolean take(long bytes) {
        boolean taken = bytes == 0 || (!ended && budget.take(bytes, held));
        held += taken ? bytes : 0;
        return taken;
    }

    /** As {@link #take}, for something without which a rule loses its value. */
    boolean takeForRule(long bytes) {
        boolean taken = take(bytes);
        if (!taken) {
            noteShortage();
        }
        return taken;
    }

    boolean takeForKey(String value) {
        return takeForRule(cost(value.length(), KEY_WEIGHT));
    }

    synchronized void giveBack(long bytes) {
        long returned = Math.min(bytes, held);
        held -= returned;
        budget.giveBack(returned);
    }

    /** Notes that a rule went without a value because the budget was full. */
    void noteShortage() {
        noteLoss();
        budget.logShortage();
    }

    synchronized void noteLoss() {
        losses++;
    }

    /** Counts the times that a rule went without a value. An exception would not get through the application's wrappers. */
    synchronized int losses() {
        return losses;
    }

    /** Starts a dispatch. One for an error page comes after the request seemed to have ended. */
    synchronized void enter() {
        ended = false;
    }

    /** Ends a dispatch, and with it the share unless the request goes on asynchronously. */
    void leave(ServletRequest request, boolean threw) {
        boolean goesOn = false;
        try {
            if (!threw && request.isAsyncStarted()) {
                if (!listening) {
                    request.getAsyncContext().addListener(this);
                    listening = true;
                }
                goesOn = true;
            }
        } finally {
            if (!goesOn) {
                end();
            }
        }
    }

    private synchronized void end() {
        ended = true;
        giveBack(held);
    }

    @Override
    public void onComplete(AsyncEvent event) {
        end();
    }

    /** The server forgets its listeners each time that the request becomes asynchronous again. */
    @Override
    public void onStartAsync(AsyncEvent event) {
        event.getAsyncContext().addListener(this);
    }

    @Override
    public void onTimeout(AsyncEvent event) {}

    /** Completion should follow, but a connection that has failed is not trusted to get there. */
    @Override
    public void onError(AsyncEvent event) {
        end();
    }
}
