package dev.ratelimit.replay.config;

import dev.ratelimit.rules.RuleProblem;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import org.springframework.boot.bootstrap.BootstrapContext;
import org.springframework.core.env.PropertySource;

/** What replay's loaders met. Spring Boot creates them, so they find this in its bootstrap context. */
final class Loaded {

    /** Each file's documents, whether active or not. */
    final Map<Path, List<PropertySource<?>>> documents = new LinkedHashMap<>();
    /** Only prefixes, since the rest of a location may hold a password. */
    final Set<String> remoteImports = new TreeSet<>();

    final List<RuleProblem> problems = new ArrayList<>();

    static Loaded in(BootstrapContext context) {
        return Objects.requireNonNull(context.get(Loaded.class));
    }
}
