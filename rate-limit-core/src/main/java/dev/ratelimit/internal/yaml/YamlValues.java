package dev.ratelimit.internal.yaml;

import dev.ratelimit.rules.RuleProblem;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Reads YAML that is no rule file, such as an application.yml, with the same care and messages as one. */
public final class YamlValues {

    private YamlValues() {}

    /** Returns each document as maps, lists and texts; none if the text is unreadable, which is added to the problems. */
    public static List<Object> read(byte[] content, String source, List<RuleProblem> problems) {
        try {
            List<Object> documents = new ArrayList<>();
            for (YamlNode document : YamlReader.read(content)) {
                documents.add(valueOf(document, source, problems));
            }
            return documents;
        } catch (UnreadableException e) {
            problems.add(new RuleProblem(YamlNode.origin(source, e.line()), null, null, "" + e.getMessage()));
            return List.of();
        }
    }

    private static Object valueOf(YamlNode node, String source, List<RuleProblem> problems) {
        if (node instanceof YamlNode.Scalar scalar) {
            return scalar.text();
        }
        if (node instanceof YamlNode.Sequence list) {
            return list.items().stream()
                    .map(item -> valueOf(item, source, problems))
                    .toList();
        }
        Map<String, Object> map = new LinkedHashMap<>();
        for (YamlNode.Member member : ((YamlNode.Mapping) node).members()) {
            if (map.put(member.key(), valueOf(member.value(), source, problems)) != null) {
                problems.add(new RuleProblem(
                        YamlNode.origin(source, member.line()), null, member.key(), "it is given twice; keep one"));
            }
        }
        return map;
    }
}
