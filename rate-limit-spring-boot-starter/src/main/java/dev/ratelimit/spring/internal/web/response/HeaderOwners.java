package dev.ratelimit.spring.internal.web.response;

import dev.ratelimit.Decision;
import dev.ratelimit.internal.charge.BudgetDecision;
import dev.ratelimit.spring.internal.compat.HeaderRemoval;
import jakarta.servlet.ServletResponse;
import jakarta.servlet.http.HttpServletResponse;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Keeps each style of one response's limit headers to one source. A style of which the application sets any header, as a
 * gateway does, is the application's alone.
 */
public final class HeaderOwners {

    private final LimitHeaders headers;
    /** A bit for each of {@link LimitHeaders#FAMILIES} whose headers on the response are the limiter's. */
    private int ours;

    public HeaderOwners(LimitHeaders headers) {
        this.headers = headers;
    }

    /** Writes the styles that the application has not. */
    public void write(
            HttpServletResponse response,
            String label,
            Decision decision,
            List<BudgetDecision> decisions,
            @Nullable Duration retryAfter) {
        int available = headers.families();
        for (int family = 0; family < LimitHeaders.FAMILIES.size(); family++) {
            if ((available & ~ours & (1 << family)) != 0 && hasAny(response, LimitHeaders.FAMILIES.get(family))) {
                available &= ~(1 << family);
            }
        }
        // These writes may pass through the wrapper, which must not take them for the application's.
        int before = ours;
        ours = 0;
        int written = headers.write(response, label, decision, decisions, retryAfter, available);
        // A style that cannot describe the present limits must not go on describing those of an earlier checkpoint.
        ours = before & ~written;
        withdraw(response);
        ours = written;
    }

    /** Removes what was written for charges that have since been given back. */
    public void withdraw(HttpServletResponse response) {
        for (int family = 0; ours != 0 && !response.isCommitted(); family++) {
            remove(response, family);
        }
    }

    private void remove(ServletResponse response, int family) {
        if ((ours & (1 << family)) != 0) {
            ours &= ~(1 << family);
            LimitHeaders.FAMILIES.get(family).forEach(name -> HeaderRemoval.remove(response, name));
        }
    }

    private static boolean hasAny(HttpServletResponse response, List<String> names) {
        for (String name : names) {
            if (response.containsHeader(name)) {
                return true;
            }
        }
        return false;
    }

    /** Removes our headers of the style to which a header that the application is about to set belongs. */
    void giveWayTo(@Nullable String name, HttpServletResponse response) {
        int family = ours == 0 || name == null ? -1 : LimitHeaders.familyOf(name);
        if (family >= 0 && !response.isCommitted()) {
            remove(response, family);
        }
    }
}
