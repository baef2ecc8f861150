package dev.ratelimit.replay.config;

import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.internal.text.Text;
import dev.ratelimit.replay.console.ReplayException;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/** Resolves {@code ${name}} and {@code ${name:default}}, from the environment first and then from the settings. */
final class References {

    private static final int MAX_STEPS = 200;

    private final FlatProperties settings;
    private final Map<String, String> environment;
    private final Set<String> variablesUsed = new TreeSet<>();
    private int steps;

    References(FlatProperties settings, Map<String, String> environment) {
        this.settings = settings;
        this.environment = environment;
    }

    String resolve(String text) {
        steps = 0;
        return expand(text);
    }

    Set<String> variablesUsed() {
        return variablesUsed;
    }

    private String expand(String text) {
        int open = text.indexOf("${");
        int close = open < 0 ? -1 : outsideBraces(text, open + 2, '}');
        if (close < 0) {
            return text;
        }
        if (++steps > MAX_STEPS) {
            throw new ReplayException(Spelling.quote(text) + " refers to itself, or to over " + MAX_STEPS + " values");
        }
        String reference = text.substring(open + 2, close);
        int colon = outsideBraces(reference, 0, ':');
        String name = expand(colon < 0 ? reference : reference.substring(0, colon));
        String value = find(name);
        if (value == null && colon < 0) {
            throw new ReplayException(Spelling.quote("${" + name + "}") + " has no value; set the environment variable "
                    + Text.printable(variable(name)) + ", or write a default after a colon");
        }
        return text.substring(0, open)
                + expand(value == null ? reference.substring(colon + 1) : value)
                + expand(text.substring(close + 1));
    }

    private @Nullable String find(String name) {
        for (String variable : List.of(name, variable(name), variable(name.replace('-', '_')))) {
            if (environment.containsKey(variable)) {
                variablesUsed.add(variable);
                return environment.get(variable);
            }
        }
        return settings.get(name);
    }

    private static String variable(String name) {
        return name.replace('.', '_').replace("-", "").toUpperCase(Locale.ROOT);
    }

    private static int outsideBraces(String text, int from, char wanted) {
        int depth = 0;
        for (int i = from; i < text.length(); i++) {
            char c = text.charAt(i);
            if (c == wanted && depth == 0) {
                return i;
            }
            depth += c == '{' ? 1 : c == '}' ? -1 : 0;
        }
        return -1;
    }
}
