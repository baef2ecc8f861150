package dev.ratelimit.internal.config;

import dev.ratelimit.internal.rule.UsagePath;
import dev.ratelimit.internal.text.Spelling;
import java.util.Map;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Reads the settings under {@code rate-limit.usage}. */
final class UsagePathReader {

    static final String PATH = "usage.path";
    static final String OF = "usage.of";
    static final int MAX_TARGETS = 32;

    private static final Pattern PLAIN_PATH = Pattern.compile("(/\\.?[\\w~-][\\w.~-]*)+");
    private static final Pattern TARGET = Pattern.compile("(?:([A-Za-z]+)\\s+)?(/[^\\s?*{}]*)(?:\\?(\\S*))?");

    private UsagePathReader() {}

    /** The empty text stands for no path. */
    static String path(String text) {
        if (!text.isEmpty() && !PLAIN_PATH.matcher(text).matches()) {
            throw new IllegalArgumentException(
                    Spelling.quote(text) + " is no plain path; write one such as /v1/usage, without"
                            + " the context path, a pattern or a slash at the end");
        }
        return text;
    }

    static UsagePath.Target target(String text) {
        Matcher parts = TARGET.matcher(text);
        if (!parts.matches()) {
            throw new IllegalArgumentException(
                    Spelling.quote(text) + " is no request; write a path that a client could send,"
                            + " perhaps after its method, such as /v1/things/1 or POST /v1/chat");
        }
        return new UsagePath.Target(
                parts.group(1) == null ? "GET" : RuleBuilder.method(parts.group(1)),
                parts.group(2),
                Objects.requireNonNullElse(parts.group(3), ""));
    }

    /** Each answer there reads several buckets, so the path has a limit even where no rule gives it one. */
    static Entry builtInRule(UsagePath usage) {
        return Entry.of(
                Map.of(
                        "name",
                        UsagePath.RULE,
                        "group",
                        UsagePath.RULE,
                        "methods",
                        "GET",
                        "path",
                        usage.path(),
                        "limit",
                        "60/1m"),
                "rate-limit." + PATH);
    }
}
