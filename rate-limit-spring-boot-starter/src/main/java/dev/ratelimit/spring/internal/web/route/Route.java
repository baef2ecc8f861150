package dev.ratelimit.spring.internal.web.route;

import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.internal.text.LetterCase;
import dev.ratelimit.spring.internal.annotation.HandlerExemptions;
import dev.ratelimit.spring.internal.annotation.HandlerExemptions.Exemption;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.UnaryOperator;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.springframework.util.StringUtils;

/**
 * Where a request goes.
 *
 * @param handler a handler method, a handler function or whatever else a mapping gave; null if there is none
 * @param pattern the handler's pattern, without the dispatcher's own path
 * @param variables the path variables, decoded but not converted
 * @param prefixSegments how many segments the dispatcher's own path has
 * @param spellings for each value that the handler converts, what writes it in one way
 * @param certain false if a mapping asked for a parameter that the unread body may hold, so that another handler may run
 * @param refusal the kind of exception with which Spring MVC refuses the request
 */
public record Route(
        @Nullable Object handler,
        @Nullable String pattern,
        Map<String, String> variables,
        int prefixSegments,
        Map<String, UnaryOperator<String>> spellings,
        boolean certain,
        @Nullable String refusal) {

    public static final Route NONE = new Route(null, null, Map.of(), 0, Map.of(), true, null);

    /** Spring Boot's static resources have this pattern, and get every unknown path, so a 404 and a 405 are alike. */
    private static final String NO_HANDLER = "/**";

    private static final Pattern VARIABLE = Pattern.compile("\\{([^:{}]+)(?::(?:[^{}]|\\{[^{}]*})*)?}");

    static Route refused(Exception cause, boolean certain) {
        return new Route(
                null, null, Map.of(), 0, Map.of(), certain, cause.getClass().getSimpleName());
    }

    /** Returns the value of <code>{route}</code>. It is never the client's text, and never missing. */
    public String name() {
        if (pattern == null) {
            return NO_HANDLER;
        }
        return pattern.isEmpty() ? "/" : pattern;
    }

    /** Returns which rules are lifted for the handler: none, if another handler may run. */
    public Exemption exemption(HandlerExemptions exemptions) {
        return certain ? exemptions.of(handler) : Exemption.NONE;
    }

    /** Names a value of the request as {@link #spellings} does. */
    static String source(Placeholder.Kind kind, String name) {
        return switch (kind) {
            case HEADER -> "header." + LetterCase.lower(name);
            case PARAM, FORM -> "param." + name;
            default -> kind.name() + "." + name;
        };
    }

    /** Returns the one spelling of the value that the handler makes of this text. */
    public String canonical(Placeholder.Kind kind, String name, String sent) {
        return spellings
                .getOrDefault(source(kind, name), UnaryOperator.identity())
                .apply(sent);
    }

    /** Returns the path, still encoded, with each variable in its one spelling. */
    public String canonicalPath(String rawPath) {
        Map<String, String> values = new HashMap<>(variables);
        values.replaceAll((name, sent) -> canonical(Placeholder.Kind.VAR, name, sent));
        if (pattern == null || values.equals(variables)) {
            return rawPath;
        }
        String[] path = rawPath.split("/", -1);
        List<Integer> filled = new ArrayList<>();
        for (int i = 0; i < path.length; i++) {
            if (!path[i].isEmpty()) {
                filled.add(i);
            }
        }
        String[] parts = StringUtils.tokenizeToStringArray(pattern, "/");
        int offset = prefixSegments;
        for (int i = 0; i < parts.length; i++) {
            if (parts[i].equals("**") || parts[i].startsWith("{*")) {
                // What follows any number of segments is counted from the end.
                offset = filled.size() - parts.length;
            } else if (offset + i >= 0 && offset + i < filled.size() && differs(parts[i], values)) {
                path[filled.get(offset + i)] = VARIABLE.matcher(parts[i])
                        .replaceAll(found -> Matcher.quoteReplacement(values.getOrDefault(found.group(1), "")))
                        .replace("%", "%25")
                        .replace(";", "%3B")
                        .replace("/", "%2F");
            }
        }
        return String.join("/", path);
    }

    private boolean differs(String part, Map<String, String> values) {
        return VARIABLE.matcher(part)
                .results()
                .map(found -> found.group(1))
                .anyMatch(name -> !Objects.equals(values.get(name), variables.get(name)));
    }
}
