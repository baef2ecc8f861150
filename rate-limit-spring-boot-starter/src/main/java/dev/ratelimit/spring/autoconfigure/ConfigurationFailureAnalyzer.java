package dev.ratelimit.spring.autoconfigure;

import dev.ratelimit.internal.yaml.YamlHints;
import dev.ratelimit.spring.internal.InvalidConfigurationException;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.diagnostics.FailureAnalysis;
import org.springframework.boot.diagnostics.FailureAnalyzer;
import org.yaml.snakeyaml.error.Mark;
import org.yaml.snakeyaml.error.MarkedYAMLException;

/** Shows a mistake in the configuration without a stack trace. */
final class ConfigurationFailureAnalyzer implements FailureAnalyzer {

    @Override
    public @Nullable FailureAnalysis analyze(Throwable failure) {
        for (Throwable cause = failure; cause != null; cause = cause.getCause()) {
            if (cause instanceof InvalidConfigurationException) {
                return new FailureAnalysis(cause.getMessage(), "Correct each of these, and start again.", cause);
            }
            if (cause instanceof MarkedYAMLException yaml && yaml.getProblemMark() != null) {
                return unquotedValue(yaml, yaml.getProblemMark());
            }
        }
        return null;
    }

    /** Other mistakes in application.yml are not this library's to explain. */
    private static @Nullable FailureAnalysis unquotedValue(Throwable cause, Mark mark) {
        String line = mark.get_snippet(0, 400).lines().findFirst().orElse("");
        String hint = YamlHints.explain(line);
        if (hint == null || !(line.contains("pattern") || line.contains("{"))) {
            return null;
        }
        return new FailureAnalysis(
                "Line " + (mark.getLine() + 1) + " of a YAML configuration file cannot be read: " + line.strip(),
                hint,
                cause);
    }
}
