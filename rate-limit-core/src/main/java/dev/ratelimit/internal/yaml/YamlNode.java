package dev.ratelimit.internal.yaml;

import java.lang.reflect.Array;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Configuration as written. Scalars stay text, so that YAML cannot read {@code no} or {@code 010} as something else. */
public sealed interface YamlNode {

    /** Returns the line, from 1, or 0 where the source has no lines. */
    int line();

    /** A value that was left out is the empty text. */
    record Scalar(String text, int line) implements YamlNode {}

    record Sequence(List<YamlNode> items, int line) implements YamlNode {}

    record Mapping(List<Member> members, int line) implements YamlNode {}

    record Member(String key, YamlNode value, int line) {}

    static YamlNode of(@Nullable Object value) {
        if (value instanceof Map<?, ?> map) {
            List<Member> members = new ArrayList<>();
            map.forEach((key, item) -> members.add(new Member(String.valueOf(key), of(item), 0)));
            return new Mapping(members, 0);
        }
        if (value instanceof Collection<?> items) {
            return new Sequence(items.stream().map(YamlNode::of).toList(), 0);
        }
        if (value != null && value.getClass().isArray()) {
            List<YamlNode> items = new ArrayList<>();
            for (int i = 0; i < Array.getLength(value); i++) {
                items.add(of(Array.get(value, i)));
            }
            return new Sequence(items, 0);
        }
        if (value instanceof Double number && Double.isFinite(number)) {
            return new Scalar(BigDecimal.valueOf(number).toPlainString(), 0);
        }
        return new Scalar(value == null ? "" : value.toString(), 0);
    }

    /** Names a line of a source for a message; the source alone where there are no lines. */
    static String origin(String source, int line) {
        return line > 0 ? source + ":" + line : source;
    }
}
