package dev.ratelimit.internal.charge;

import dev.ratelimit.internal.rule.Count;
import java.util.Map;

/**
 * How a request or a call turned out, as far as {@code count} cares.
 *
 * @param sentStatus the status that the client got, which differs if the request failed after its response had begun
 * @param failed whether a login failed on the way, or a method threw
 * @param countedByBean whether each count with a success bean keeps its charge, where the bean was asked
 * @param isFinal false while the response is only about to be sent
 */
public record Outcome(int status, int sentStatus, boolean failed, Map<Count, Boolean> countedByBean, boolean isFinal) {

    private static final int NO_STATUS = -1;
    private static final int NOT_KNOWN = -2;

    /** Of a call that was cancelled, or a logged request whose line has no status. Everything stays charged. */
    public static final Outcome UNKNOWN = ofStatus(NOT_KNOWN);

    public static Outcome beforeSending(int status, boolean loginFailed) {
        return new Outcome(status, status, loginFailed, Map.of(), false);
    }

    /** The end of a request of which only the status is known. */
    public static Outcome ofStatus(int status) {
        return new Outcome(status, status, false, Map.of(), true);
    }

    public static Outcome ofCall(boolean failed) {
        return new Outcome(NO_STATUS, NO_STATUS, failed, Map.of(), true);
    }

    /** What the client has received stays charged, even if it then leaves and so breaks the response. */
    Standing standingUnder(Count count) {
        if (count.successBean() != null && !isFinal) {
            return Standing.PROVISIONAL;
        }
        boolean byStatus =
                status == NOT_KNOWN || count.countsResponse(status, failed) || count.countsResponse(sentStatus, failed);
        return countedByBean.getOrDefault(count, byStatus) ? Standing.CONFIRMED : Standing.REFUNDED;
    }
}
