package dev.ratelimit.spring.internal.properties;

import dev.ratelimit.internal.pattern.PathPattern;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.springframework.boot.context.properties.bind.Bindable;
import org.springframework.boot.context.properties.bind.Binder;
import org.springframework.core.env.Environment;
import org.springframework.util.ClassUtils;

/** Finds the paths that are excluded by default: where the application's own port serves health and this endpoint. */
public final class ActuatorPaths {

    private static final String HEALTH = "management.endpoint.health.";
    private static final String ON_SERVER = "server:";
    private static final Pattern GROUP_PATH = Pattern.compile("(?i)(.+)\\.additional[-_.]?path");

    private ActuatorPaths() {}

    public static List<String> of(Environment environment) {
        List<String> paths = new ArrayList<>();
        for (String id : List.of("health", "ratelimit")) {
            // An endpoint at the root must not exclude the whole application.
            ofEndpoint(environment, id).ifPresent(path -> paths.add(path.equals("/") ? path : path + "/**"));
        }
        paths.addAll(ofProbes(environment));
        return paths;
    }

    /** Returns the paths of all endpoints on that port. Where they are at the root, only the monitors' can be told from the application's. */
    public static List<String> ofAll(Environment environment) {
        List<String> paths = new ArrayList<>(of(environment));
        boolean atRoot = tidy("/" + environment.getProperty("management.endpoints.web.base-path", "actuator"))
                .equals("/");
        ofEndpoint(environment, atRoot ? "prometheus" : "").ifPresent(path -> paths.add(path + "/**"));
        return paths;
    }

    /** Returns the same as patterns, or none in an application without Actuator, whose own paths these would be. */
    public static List<PathPattern> patternsOfAll(Environment environment) {
        return ClassUtils.isPresent("org.springframework.boot.actuate.endpoint.annotation.Endpoint", null)
                ? ofAll(environment).stream().map(PathPattern::parse).toList()
                : List.of();
    }

    /** Returns nothing if the endpoints have a port of their own. */
    public static Optional<String> ofEndpoint(Environment environment, String id) {
        String port = environment.getProperty("management.server.port", "");
        if (!port.isEmpty() && (port.equals("0") || !port.equals(environment.getProperty("server.port", "8080")))) {
            return Optional.empty();
        }
        return Optional.of(tidy(DispatcherPath.of(environment) + "/"
                + environment.getProperty("management.endpoints.web.base-path", "actuator") + "/"
                + environment.getProperty("management.endpoints.web.path-mapping." + id, id)));
    }

    /** Returns the further paths that groups of health checks have on the application's own port. */
    public static List<String> ofProbes(Environment environment) {
        return additionalPaths(environment).stream()
                .filter(path -> path.regionMatches(true, 0, ON_SERVER, 0, ON_SERVER.length()))
                .map(path -> tidy(DispatcherPath.of(environment) + "/" + path.substring(ON_SERVER.length())))
                .toList();
    }

    /** A probe group's own path takes the place of the one that Spring Boot would add. */
    private static List<String> additionalPaths(Environment environment) {
        Map<String, String> byGroup = new HashMap<>();
        if (environment.getProperty(HEALTH + "probes.add-additional-paths", Boolean.class, false)) {
            byGroup.put("liveness", ON_SERVER + "/livez");
            byGroup.put("readiness", ON_SERVER + "/readyz");
        }
        Binder.get(environment)
                .bind(HEALTH + "group", Bindable.mapOf(String.class, String.class))
                .orElse(Map.of())
                .forEach((key, value) -> {
                    Matcher group = GROUP_PATH.matcher(key);
                    if (group.matches()) {
                        byGroup.put(group.group(1), value);
                    }
                });
        return byGroup.values().stream().sorted().toList();
    }

    private static String tidy(String path) {
        return path.replaceAll("/+", "/").replaceAll("(?<=.)/$", "");
    }
}
