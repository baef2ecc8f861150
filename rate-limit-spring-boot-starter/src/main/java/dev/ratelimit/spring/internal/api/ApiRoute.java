package dev.ratelimit.spring.internal.api;

import java.util.Arrays;
import java.util.List;

/** What the service answers. */
enum ApiRoute {
    HEALTH("GET", "/health"),
    READY("GET", "/ready"),
    CONFIGURE("POST", "/rate-limit/{key}"),
    READ("GET", "/rate-limit/{key}"),
    DELETE("DELETE", "/rate-limit/{key}"),
    CHECK("POST", "/rate-limit/{key}/check");

    /** What comes before a key. */
    static final String KEYS = "/rate-limit/";

    private final String method;
    private final String path;

    ApiRoute(String method, String path) {
        this.method = method;
        this.path = path;
    }

    /** Returns the routes of a path below the base path, whatever their method. */
    static List<ApiRoute> at(String path) {
        String template = path.startsWith(KEYS) ? KEYS + "{key}" + path.substring(endOfKey(path)) : path;
        return Arrays.stream(values())
                .filter(route -> route.path.equals(template))
                .toList();
    }

    /** Returns the key in a path that has one, still percent-encoded. */
    static String keyIn(String path) {
        return path.substring(KEYS.length(), endOfKey(path));
    }

    private static int endOfKey(String path) {
        int slash = path.indexOf('/', KEYS.length());
        return slash < 0 ? path.length() : slash;
    }

    String method() {
        return method;
    }

    String path() {
        return path;
    }

    boolean answers(String requestMethod) {
        return method.equals(requestMethod.equals("HEAD") ? "GET" : requestMethod);
    }

    boolean isPublic() {
        return this == HEALTH || this == READY;
    }

    boolean takesBody() {
        return method.equals("POST");
    }
}
