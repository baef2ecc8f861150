package dev.ratelimit.spring;

import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;

/**
 * A bean that writes the body of every rejection, in place of the problem document. If it throws before the response is
 * committed, that is logged and the problem document is sent.
 */
@FunctionalInterface
public interface RejectionHandler {

    /** Writes the body. The status and the limit, CORS and {@code Retry-After} headers are set, and may be changed. */
    void handle(HttpServletRequest request, HttpServletResponse response, Rejection rejection) throws IOException;
}
