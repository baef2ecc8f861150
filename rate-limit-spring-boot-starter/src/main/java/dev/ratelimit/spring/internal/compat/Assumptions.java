package dev.ratelimit.spring.internal.compat;

import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.core.NativeDetector;

/** The check, at start-up, of what the adapters assume. */
public final class Assumptions {

    private Assumptions() {}

    /** Returns a warning for each assumption that no longer holds. */
    public static List<String> warnings(@Nullable ClassLoader loader, boolean servlets) {
        // A native image hides members from reflection that are there, so every check would fail.
        return NativeDetector.inNativeImage()
                ? List.of()
                : all(loader, servlets)
                        .map(assumption -> assumption.warning(loader))
                        .flatMap(Optional::stream)
                        .toList();
    }

    static Stream<Assumption> all(@Nullable ClassLoader loader, boolean servlets) {
        return Stream.of(
                        Stream.of(BootHealth.assumption(loader)),
                        BootRedisDetails.assumptions(loader).stream(),
                        servlets ? aboutServlets(loader) : Stream.<Assumption>empty())
                .flatMap(some -> some);
    }

    private static Stream<Assumption> aboutServlets(@Nullable ClassLoader loader) {
        return Stream.of(
                        ApiVersions.assumptions(loader),
                        CorsFilters.assumptions(loader),
                        HeaderRemoval.assumptions(),
                        Jackson3Converters.assumptions(loader),
                        RefusalTraces.assumptions(loader),
                        SocketPeer.assumptions(loader),
                        // The classes of these two cannot be loaded without their libraries, hence the lambdas.
                        List.of(
                                new Assumption(
                                        "org.springframework.security.web.SecurityFilterChain",
                                        "a login filter tells its remember-me services of each failure",
                                        () -> SecurityLogins.hearsOfFailures(),
                                        "a failed login that is answered with a redirect may not be counted"),
                                new Assumption(
                                        "org.apache.catalina.Valve",
                                        "Spring Boot's factory for Tomcat takes lifecycle listeners",
                                        () -> TomcatArrivals.canInstall(loader),
                                        "trusted-proxies is held against the address that Tomcat has resolved")))
                .flatMap(List::stream);
    }
}
