package dev.ratelimit.replay.config;

import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.internal.text.Text;
import dev.ratelimit.replay.console.ReplayException;
import java.util.HashSet;
import java.util.Locale;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.context.properties.bind.PlaceholdersResolver;
import org.springframework.core.env.PropertySource;
import org.springframework.core.env.PropertySources;
import org.springframework.util.PlaceholderResolutionException;
import org.springframework.util.PropertyPlaceholderHelper;

/**
 * Resolves {@code ${name:default}} with Spring's parser. Boot would leave one that has no value as it is; but replay
 * seldom runs among the application's variables, so it asks for the value.
 */
final class Placeholders implements PlaceholdersResolver {

    private static final int MAX_REFERENCES = 200;
    private static final PropertyPlaceholderHelper STRICT = new PropertyPlaceholderHelper("${", "}", ":", '\\', false);

    private final PropertySources sources;
    private final Set<String> found = new HashSet<>();
    private String missing = "";
    private int references;

    Placeholders(PropertySources sources) {
        this.sources = sources;
    }

    /** Returns the names that were looked up and had a value. */
    Set<String> found() {
        return found;
    }

    @Override
    public @Nullable Object resolvePlaceholders(@Nullable Object value) {
        if (!(value instanceof String text)) {
            return value;
        }
        references = 0;
        try {
            return STRICT.replacePlaceholders(text, this::lookUp);
        } catch (PlaceholderResolutionException e) {
            if (String.valueOf(e.getMessage()).startsWith("Circular")) {
                throw new ReplayException(Spelling.quote(text) + " refers to itself");
            }
            String variable = missing.replace('.', '_').replace("-", "").toUpperCase(Locale.ROOT);
            throw new ReplayException(
                    Spelling.quote("${" + missing + "}") + " has no value; set the environment variable "
                            + Text.printable(variable) + ", or write a default after a colon");
        }
    }

    private @Nullable String lookUp(String name) {
        for (PropertySource<?> source : sources) {
            Object value = source.getProperty(name);
            if (value != null) {
                if (++references > MAX_REFERENCES) {
                    throw new ReplayException("a value refers to at most " + MAX_REFERENCES + " others");
                }
                found.add(name);
                return value.toString();
            }
        }
        missing = name;
        return null;
    }
}
