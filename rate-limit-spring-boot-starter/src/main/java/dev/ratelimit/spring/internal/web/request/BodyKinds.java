package dev.ratelimit.spring.internal.web.request;

import jakarta.servlet.http.HttpServletRequest;
import java.util.Set;
import org.springframework.http.HttpHeaders;
import org.springframework.http.MediaType;
import org.springframework.util.StringUtils;

/** What a request's headers say about its body. */
public final class BodyKinds {

    private static final Set<String> USUALLY_WITHOUT = Set.of("GET", "HEAD", "OPTIONS");

    private BodyKinds() {}

    static boolean declaresBody(HttpServletRequest request) {
        return request.getContentLengthLong() > 0 || request.getHeader(HttpHeaders.TRANSFER_ENCODING) != null;
    }

    /** From HTTP/2 on, a body needs no header to announce it. */
    public static boolean mayHaveBody(HttpServletRequest request) {
        return declaresBody(request)
                || (request.getContentLengthLong() < 0
                        && !request.getProtocol().startsWith("HTTP/1")
                        && (request.getContentType() != null || !USUALLY_WITHOUT.contains(request.getMethod())));
    }

    /** Tells whether every server would parse it as a form. */
    static boolean isFormPost(HttpServletRequest request) {
        return request.getMethod().equals("POST") && hasType(request, MediaType.APPLICATION_FORM_URLENCODED_VALUE);
    }

    static boolean hasFields(HttpServletRequest request) {
        return hasType(request, MediaType.APPLICATION_FORM_URLENCODED_VALUE) || hasType(request, "multipart/");
    }

    private static boolean hasType(HttpServletRequest request, String type) {
        return StringUtils.startsWithIgnoreCase(request.getContentType(), type);
    }
}
