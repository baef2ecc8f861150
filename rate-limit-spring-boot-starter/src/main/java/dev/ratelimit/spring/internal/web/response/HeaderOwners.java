package dev.ratelimit.spring.internal.web.response;

import dev.ratelimit.Decision;
import dev.ratelimit.internal.charge.BudgetDecision;
import jakarta.servlet.ServletResponse;
import jakarta.servlet.http.HttpServletResponse;
import jakarta.servlet.http.HttpServletResponseWrapper;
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
        int free = headers.families();
        for (int family = 0; family < LimitHeaders.FAMILIES.size(); family++) {
            if ((free & ~ours & (1 << family)) != 0 && hasAny(response, LimitHeaders.FAMILIES.get(family))) {
                free &= ~(1 << family);
            }
        }
        // These writes may pass through the wrapper, which must not take them for the application's.
        ours = 0;
        headers.write(response, label, decision, decisions, retryAfter, free);
        ours = free;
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

    /** Returns the response to give to the application. */
    public HttpServletResponse watch(HttpServletResponse response) {
        return headers.families() == 0 ? response : new Watched(response);
    }

    private final class Watched extends HttpServletResponseWrapper {

        Watched(HttpServletResponse response) {
            super(response);
        }

        private void giveWayTo(@Nullable String name) {
            int family = ours == 0 || name == null ? -1 : LimitHeaders.familyOf(name);
            if (family >= 0 && !isCommitted()) {
                remove(getResponse(), family);
            }
        }

        @Override
        public void setHeader(String name, String value) {
            giveWayTo(name);
            super.setHeader(name, value);
        }

        @Override
        public void addHeader(String name, String value) {
            giveWayTo(name);
            super.addHeader(name, value);
        }

        @Override
        public void setIntHeader(String name, int value) {
            giveWayTo(name);
            super.setIntHeader(name, value);
        }

        @Override
        public void addIntHeader(String name, int value) {
            giveWayTo(name);
            super.addIntHeader(name, value);
        }

        @Override
        public void setDateHeader(String name, long date) {
            giveWayTo(name);
            super.setDateHeader(name, date);
        }

        @Override
        public void addDateHeader(String name, long date) {
            giveWayTo(name);
            super.addDateHeader(name, date);
        }
    }
}
