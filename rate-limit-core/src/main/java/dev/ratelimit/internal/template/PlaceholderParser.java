package dev.ratelimit.internal.template;

import dev.ratelimit.internal.template.Placeholder.Kind;
import dev.ratelimit.internal.template.Placeholder.Notation;
import dev.ratelimit.internal.text.LetterCase;
import dev.ratelimit.internal.text.Spelling;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Collectors;

/**
 * Knows which placeholders there are, and which of them hold credentials.
 *
 * @param custom the application's own placeholders, by name, with when they are known
 * @param acceptAnyName whether any free name passes for one of the application's
 */
public record PlaceholderParser(Map<String, Stage> custom, boolean acceptAnyName, List<String> credentialNames) {

    private static final Map<String, Kind> WORDS = byWord(Notation.WORD);
    private static final Map<String, Kind> NAMED = byWord(Notation.WORD_AND_NAME);

    /** Were free in 0.1.0, so an application may have a bean of that name. */
    private static final Set<String> YIELDING = Set.of("route", "json", "arg");

    private static Map<String, Kind> byWord(Notation notation) {
        return Arrays.stream(Kind.values())
                .filter(kind -> kind.notation() == notation)
                .collect(Collectors.toUnmodifiableMap(Kind::word, kind -> kind));
    }

    public static boolean isFreeName(String name) {
        String word = LetterCase.lower(name);
        return name.matches("[A-Za-z][\\w-]*")
                && !word.equals("client")
                && (YIELDING.contains(word) || !(WORDS.containsKey(word) || NAMED.containsKey(word)));
    }

    /** Returns what one word between braces stands for: {@code client} is two alternatives. */
    List<Placeholder> resolve(String written) {
        String word = LetterCase.lower(written);
        if (word.equals("client")) {
            return List.of(placeholder(Kind.USER, "", "user"), placeholder(Kind.IP, "", "ip"));
        }
        if (word.matches("\\d{1,3}")) {
            return List.of(new Placeholder(Kind.CAPTURE, word, false, false));
        }
        if (YIELDING.contains(word) && custom.containsKey(written)) {
            return List.of(placeholder(Kind.CUSTOM, written, word));
        }
        int dot = written.indexOf('.');
        Kind kind = dot < 0 ? WORDS.get(word) : NAMED.get(LetterCase.lower(written.substring(0, dot)));
        String name = dot < 0 ? "" : written.substring(dot + 1).strip();
        if (kind == Kind.HEADER && !name.matches("[\\w!#$%&'*+.^`~-]+")) {
            throw new IllegalArgumentException(Spelling.quote(name) + " is not a header's name");
        }
        if (kind != null && (dot < 0 || !name.isEmpty())) {
            return List.of(placeholder(kind, name, word));
        }
        if (custom.containsKey(written) || (acceptAnyName && isFreeName(written))) {
            return List.of(placeholder(Kind.CUSTOM, written, word));
        }
        if (word.equals("lower") || word.startsWith("lower.") || word.contains("(")) {
            throw new IllegalArgumentException("unknown placeholder " + Spelling.quote("{" + written + "}")
                    + "; the only function is lower, written as {lower(form.username)}");
        }
        throw new IllegalArgumentException(
                "unknown placeholder " + Spelling.quote("{" + written + "}") + "; " + suggest(written, name));
    }

    private Placeholder placeholder(Kind kind, String name, String word) {
        boolean secret = !name.isEmpty() && credentialNames.stream().anyMatch(word::contains);
        boolean needsUser = kind.needsUser() || (kind == Kind.CUSTOM && custom.get(name) != Stage.ANONYMOUS);
        return new Placeholder(kind, name, secret, needsUser);
    }

    private String suggest(String written, String name) {
        List<String> known = new ArrayList<>(List.of("client"));
        known.addAll(new TreeSet<>(WORDS.keySet()));
        known.addAll(new TreeSet<>(custom.keySet()));
        new TreeSet<>(NAMED.keySet()).forEach(kind -> known.add(kind + ".NAME"));
        return Spelling.suggest(name.isEmpty() ? written : written.substring(0, written.indexOf('.')) + ".NAME", known);
    }
}
