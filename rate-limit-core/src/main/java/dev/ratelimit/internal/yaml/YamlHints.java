package dev.ratelimit.internal.yaml;

import dev.ratelimit.internal.text.Text;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Names the cause when YAML reads a rule as something that its author did not mean. */
public final class YamlHints {

    private static final int LONGEST_LINE = 500;
    private static final Pattern LONG_KEY = Pattern.compile("[\\s-]*+[^\\s:]{1025,}+:(?!\\S)");
    private static final Pattern SPECIAL_START = Pattern.compile(
            "(?i)^[\\s-]*(?:(?:pattern|bucket[-_]?key|signatures|path|methods?)\\s*:|-)\\s+([*{].*?)(?:\\s+#.*)?$");

    private YamlHints() {}

    public static String unquotedPlaceholder(String name) {
        String placeholder = "{" + Text.printable(name) + "}";
        return "YAML reads an unquoted " + placeholder + " as a map; put it in quotes: \"" + placeholder + "\"";
    }

    /** Explains a line that YAML refused, if the mistake is a known one. */
    public static @Nullable String explain(String line) {
        if (LONG_KEY.matcher(line).lookingAt()) {
            return "a key in YAML has at most 1,024 characters";
        }
        String text = line.substring(0, Math.min(line.length(), LONGEST_LINE)).stripTrailing();
        Matcher special = SPECIAL_START.matcher(text);
        if (special.matches() && !special.group(1).contains(": ")) {
            String value = Text.printable(special.group(1));
            return "YAML reads an unquoted " + value + " as " + (value.startsWith("*") ? "an alias" : "a map")
                    + "; put it in quotes: \"" + value + "\"";
        }
        if (text.substring(0, text.length() - text.stripLeading().length()).contains("\t")) {
            return "YAML does not allow tabs for indentation; use spaces";
        }
        if (text.contains("\u201c") || text.contains("\u2018")) {
            return "the line has curly quotes; use straight ones";
        }
        return null;
    }
}
