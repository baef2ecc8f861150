package dev.ratelimit.spring.internal.api;

import dev.ratelimit.internal.text.Keys;
import jakarta.servlet.http.HttpServletRequest;
import java.security.MessageDigest;

/** Admits callers who send the bearer token. No browser adds that header by itself, so this stops foreign pages too. */
final class TokenGate implements Gate {

    private static final String SCHEME = "Bearer ";

    private final byte[] expected;

    TokenGate(String token) {
        this.expected = digest(token);
    }

    @Override
    public void admit(HttpServletRequest request) {
        String header = request.getHeader("Authorization");
        if (header == null || !header.regionMatches(true, 0, SCHEME, 0, SCHEME.length())) {
            throw new ApiException(ApiError.UNAUTHORIZED, "Send the service's token as 'Authorization: Bearer TOKEN'");
        }
        if (!MessageDigest.isEqual(
                expected, digest(header.substring(SCHEME.length()).strip()))) {
            throw new ApiException(ApiError.UNAUTHORIZED, "The bearer token is wrong");
        }
    }

    /** Digests are all of one length, so the time that comparing takes tells nothing of the token, even its length. */
    private static byte[] digest(String token) {
        return Keys.bytes(Keys.digest(token));
    }
}
