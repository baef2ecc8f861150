package dev.ratelimit.internal.template;

import dev.ratelimit.internal.rule.Extensions;
import dev.ratelimit.internal.template.Placeholder.Kind;
import dev.ratelimit.internal.text.Spelling;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeSet;

/** Knows which placeholders there are, and which of them hold credentials. */
public record PlaceholderParser(Extensions extensions, List<String> credentialNames) {

    private static final Map<String, Kind> PLAIN =
            Map.of("ip", Kind.IP, "user", Kind.USER, "method", Kind.METHOD, "path", Kind.PATH, "host", Kind.HOST);
    private static final Map<String, Kind> NAMED = Map.of(
            "header", Kind.HEADER,
            "param", Kind.PARAM,
            "form", Kind.FORM,
            "cookie", Kind.COOKIE,
            "claim", Kind.CLAIM,
            "var", Kind.VAR);

    public static boolean isFreeName(String name) {
        String word = name.toLowerCase(Locale.ROOT);
        return name.matches("[A-Za-z][\\w-]*")
                && !word.equals("client")
                && !PLAIN.containsKey(word)
                && !NAMED.containsKey(word);
    }

    /** Returns what one word between braces stands for: {@code client} is two alternatives. */
    List<Placeholder> resolve(String written) {
        String word = written.toLowerCase(Locale.ROOT);
        if (word.equals("client")) {
            return List.of(placeholder(Kind.USER, "", "user"), placeholder(Kind.IP, "", "ip"));
        }
        if (word.matches("\\d{1,3}")) {
            return List.of(new Placeholder(Kind.CAPTURE, word, false, false));
        }
        int dot = written.indexOf('.');
        Kind kind =
                dot < 0 ? PLAIN.get(word) : NAMED.get(written.substring(0, dot).toLowerCase(Locale.ROOT));
        String name = dot < 0 ? "" : written.substring(dot + 1).strip();
        if (kind == Kind.HEADER && !name.matches("[\\w!#$%&'*+.^`~-]+")) {
            throw new IllegalArgumentException(Spelling.quote(name) + " is not a header's name");
        }
        if (kind != null && (dot < 0 || !name.isEmpty())) {
            return List.of(placeholder(kind, name, word));
        }
        if (extensions.placeholders().containsKey(written) || (extensions.acceptAnyName() && isFreeName(written))) {
            return List.of(placeholder(Kind.CUSTOM, written, word));
        }
        throw new IllegalArgumentException(
                "unknown placeholder " + Spelling.quote("{" + written + "}") + "; " + suggest(written, name));
    }

    private Placeholder placeholder(Kind kind, String name, String word) {
        boolean secret = !name.isEmpty() && credentialNames.stream().anyMatch(word::contains);
        boolean needsUser = kind == Kind.USER
                || kind == Kind.CLAIM
                || (kind == Kind.CUSTOM && extensions.placeholders().get(name) != Stage.ANONYMOUS);
        return new Placeholder(kind, name, secret, needsUser);
    }

    private String suggest(String written, String name) {
        List<String> known = new ArrayList<>(List.of("client"));
        known.addAll(new TreeSet<>(PLAIN.keySet()));
        known.addAll(new TreeSet<>(extensions.placeholders().keySet()));
        new TreeSet<>(NAMED.keySet()).forEach(kind -> known.add(kind + ".NAME"));
        return Spelling.suggest(name.isEmpty() ? written : written.substring(0, written.indexOf('.')) + ".NAME", known);
    }
}
