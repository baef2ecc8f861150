package dev.ratelimit.internal.config;

import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.internal.yaml.YamlHints;
import dev.ratelimit.internal.yaml.YamlNode;
import dev.ratelimit.rules.Rule;
import dev.ratelimit.rules.RuleProblem;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** One written rule or policy, from any source, with its keys recognized and its values still text. */
public final class Entry {

    private static final int MAX_VALUE_LENGTH = 1000;

    private record Value(List<String> texts, int line) {}

    private record Flaw(@Nullable String field, int line, String message) {}

    private final String source;
    private final int line;
    private final Map<Field, Value> values = new EnumMap<>(Field.class);
    private final List<Flaw> flaws = new ArrayList<>();

    /** The names under which some fields were written, where the source has its own. */
    private final Map<Field, String> ownNames;

    /** The keys that the source takes beside those of fields. */
    private final List<String> otherKeys;

    Entry(YamlNode node, String source) {
        this(node, source, Map.of(), List.of());
    }

    Entry(YamlNode node, String source, Map<Field, String> ownNames, List<String> otherKeys) {
        this.ownNames = ownNames;
        this.otherKeys = otherKeys;
        this.source = source;
        this.line = node.line();
        if (node instanceof YamlNode.Mapping mapping) {
            mapping.members().forEach(this::add);
        } else {
            flaws.add(new Flaw(null, line, "expected fields, such as 'path: /api/**' and 'limit: 100/1m'"));
        }
    }

    /** Reads fields whose values are scalars or lists of them. */
    public static Entry of(Map<String, ?> fields, String origin) {
        return new Entry(YamlNode.of(fields), origin);
    }

    public static Entry of(Rule rule, String defaultOrigin) {
        return of(rule.fields(), rule.origin().isEmpty() ? defaultOrigin : rule.origin());
    }

    /** Returns what is wrong with a key of a rule or a policy, whose value is or is not a list, if anything. */
    public static @Nullable String checkKey(String key, boolean list, boolean ofRule) {
        List<Field> allowed = ofRule ? List.of(Field.values()) : Field.OF_A_LIMIT;
        return checkKey(
                key, list, allowed, () -> allowed.stream().map(Field::key).toList());
    }

    private static @Nullable String checkKey(
            String key, boolean list, List<Field> allowed, Supplier<List<String>> keys) {
        Field field = Field.named(key);
        if (field == null || !allowed.contains(field)) {
            return "unknown field; " + Spelling.suggest(key, keys.get());
        }
        return list && !field.takesList()
                ? "it takes one value, not a list; if [ is part of the value, quote it"
                : null;
    }

    private void add(YamlNode.Member member) {
        Field field = Field.named(member.key());
        try {
            String mistake = checkKey(
                    member.key(), member.value() instanceof YamlNode.Sequence, List.of(Field.values()), this::keys);
            if (field == null || mistake != null) {
                throw new IllegalArgumentException(mistake);
            }
            if (values.putIfAbsent(field, new Value(texts(field, member.value()), member.line())) != null) {
                throw new IllegalArgumentException("it is given twice; keep one");
            }
        } catch (IllegalArgumentException e) {
            flaws.add(new Flaw(field == null ? member.key() : nameOf(field), member.line(), "" + e.getMessage()));
        }
    }

    void addFlaw(YamlNode.Member member, String message) {
        flaws.add(new Flaw(member.key(), member.line(), message));
    }

    private List<String> keys() {
        return Stream.concat(Stream.of(Field.values()).map(this::nameOf), otherKeys.stream())
                .toList();
    }

    private String nameOf(Field field) {
        return ownNames.getOrDefault(field, field.key());
    }

    private String inOwnNames(String message) {
        String text = message;
        for (Field field : ownNames.keySet()) {
            text = text.replaceAll("(?<=^|[ '])" + field.key() + "(?=' | of |'[,;]|'$)", nameOf(field));
        }
        return text;
    }

    private static List<String> texts(Field field, YamlNode node) {
        List<YamlNode> items = node instanceof YamlNode.Sequence list ? list.items() : List.of(node);
        List<String> texts = items.stream()
                .map(Entry::scalar)
                .flatMap(text -> field.syntax().split(text).stream())
                .toList();
        if (texts.isEmpty() || texts.contains("")) {
            throw new IllegalArgumentException("it has no value; give one, or remove the field");
        }
        return texts;
    }

    /** Returns the text of a single value, or throws with the likely reason why there is none. */
    static String scalar(YamlNode node) {
        if (node instanceof YamlNode.Scalar scalar) {
            String text = scalar.text().replace('\u00a0', ' ').strip();
            if (text.length() > MAX_VALUE_LENGTH) {
                throw new IllegalArgumentException("a value has at most " + MAX_VALUE_LENGTH + " characters");
            }
            if (text.indexOf('\ufffd') >= 0) {
                throw new IllegalArgumentException("the value is not valid UTF-8; save the file as UTF-8");
            }
            if (text.startsWith("\u201c") || text.startsWith("\u2018")) {
                throw new IllegalArgumentException("the value is in curly quotes; use straight ones");
            }
            return text;
        }
        if (node instanceof YamlNode.Mapping mapping && mapping.members().size() == 1) {
            YamlNode.Member only = mapping.members().get(0);
            if (only.value() instanceof YamlNode.Scalar value && value.text().isEmpty()) {
                throw new IllegalArgumentException(YamlHints.unquotedPlaceholder(only.key()));
            }
        }
        throw new IllegalArgumentException("expected a plain value; if { or [ is part of it, put it in quotes");
    }

    /** Returns where the entry starts. */
    public String origin() {
        return YamlNode.origin(source, line);
    }

    /** Returns the fields under their usual keys. */
    public Map<String, Object> toMap() {
        Map<String, Object> map = new LinkedHashMap<>();
        values.forEach((field, value) -> map.put(
                field.key(), field.takesList() ? value.texts() : value.texts().get(0)));
        return map;
    }

    boolean has(Field field) {
        return values.containsKey(field);
    }

    List<String> all(Field field) {
        Value value = values.get(field);
        return value == null ? List.of() : value.texts();
    }

    @Nullable
    String one(Field field) {
        return has(field) ? all(field).get(0) : null;
    }

    /** Returns what is wrong with the entry's shape, before any value is understood. */
    List<RuleProblem> flaws(@Nullable String name) {
        return flaws.stream()
                .map(flaw -> new RuleProblem(YamlNode.origin(source, flaw.line()), name, flaw.field(), flaw.message()))
                .toList();
    }

    RuleProblem problem(@Nullable String name, Field field, String message) {
        Value value = values.get(field);
        return new RuleProblem(
                YamlNode.origin(source, value == null ? line : value.line()), name, nameOf(field), inOwnNames(message));
    }

    @Override
    public String toString() {
        return origin() + " " + values + " " + flaws;
    }
}
