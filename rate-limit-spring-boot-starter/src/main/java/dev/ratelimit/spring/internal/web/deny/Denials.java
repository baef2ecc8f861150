package dev.ratelimit.spring.internal.web.deny;

import dev.ratelimit.internal.fleet.Directive;
import dev.ratelimit.internal.fleet.Fleet;
import dev.ratelimit.internal.http.IpAddress;
import dev.ratelimit.internal.http.IpRange;
import dev.ratelimit.internal.http.RequestPath;
import dev.ratelimit.internal.pattern.PathPattern;
import dev.ratelimit.spring.internal.properties.ActuatorPaths;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.core.env.Environment;

/** Says which requests an operator's denials stop. */
public final class Denials {

    private final Fleet fleet;
    private final List<PathPattern> spared;

    public Denials(Fleet fleet, Environment environment) {
        this.fleet = fleet;
        this.spared = ActuatorPaths.patternsOfAll(environment);
    }

    /** Tells whether there are any, so that a request's address is worth finding. */
    boolean exist() {
        return fleet.denies();
    }

    /** A path that can be read in two ways is spared only if both lead to the actuator. */
    public @Nullable Directive of(@Nullable IpAddress client, Supplier<String> rawPath) {
        Directive denial = client == null ? null : fleet.denialOf(IpRange.of(client));
        return denial == null
                        || RequestPath.variants(rawPath.get(), false).stream()
                                .allMatch(path -> spared.stream().anyMatch(pattern -> pattern.matches(path)))
                ? null
                : denial;
    }
}
