package dev.ratelimit.spring.internal.api;

import java.nio.charset.StandardCharsets;
import java.util.regex.Pattern;
import org.springframework.web.util.UriUtils;

/** A caller's name for a bucket. */
record ApiKey(String name) {

    private static final Pattern VALID = Pattern.compile("[A-Za-z0-9_:.-]{1,256}");

    static ApiKey in(String path) {
        String name;
        try {
            name = UriUtils.decode(ApiRoute.keyIn(path), StandardCharsets.UTF_8);
        } catch (IllegalArgumentException e) {
            throw invalid();
        }
        if (!VALID.matcher(name).matches()) {
            throw invalid();
        }
        return new ApiKey(name);
    }

    /** Returns the key in the store. No rule's bucket starts like this, so callers cannot reach one. */
    String stored() {
        return "api:" + name;
    }

    private static ApiException invalid() {
        return new ApiException(ApiError.INVALID_KEY, "A key is 1 to 256 of the characters A-Z a-z 0-9 - _ : .");
    }
}
