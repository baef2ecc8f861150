package dev.ratelimit.spring.internal.web.route;

import dev.ratelimit.spring.internal.compat.ApiVersions;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import org.springframework.web.servlet.mvc.method.annotation.RequestMappingHandlerMapping;

/** Finds where Spring 7 reads an API version from a path. */
record PathVersions(ApiVersions versions, List<String[]> handlerPaths) {

    static Optional<PathVersions> of(RequestMappingHandlerMapping mapping) {
        return ApiVersions.of(mapping)
                .map(versions -> new PathVersions(
                        versions,
                        mapping.getHandlerMethods().keySet().stream()
                                .flatMap(info -> info.getPatternValues().stream())
                                .map(path -> path.split("/", -1))
                                .toList()));
    }

    /** Returns the pattern to write, if this one spells out a version that some handler takes in any spelling. */
    Optional<String> forEveryVersion(String pattern) {
        String version = versions.versionIn(pattern);
        if (version == null || !version.matches("[^{*]*[0-9][^{*]*")) {
            return Optional.empty();
        }
        String[] segments = pattern.split("/", -1);
        int at = Arrays.asList(segments).indexOf(version);
        if (at < 0 || handlerPaths.stream().noneMatch(path -> isOpenAt(at, path, segments))) {
            return Optional.empty();
        }
        segments[at] = "{version}";
        return Optional.of(String.join("/", segments));
    }

    private static boolean isOpenAt(int at, String[] handler, String[] rule) {
        for (int i = 0; i < at && i < handler.length; i++) {
            if (!handler[i].equals(rule[i]) && !isWildcard(handler[i]) && !isWildcard(rule[i])) {
                return false;
            }
        }
        return at < handler.length && isWildcard(handler[at]);
    }

    private static boolean isWildcard(String segment) {
        return segment.contains("{") || segment.contains("*");
    }
}
