package dev.ratelimit.internal.config;

import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.internal.yaml.UnreadableException;
import dev.ratelimit.internal.yaml.YamlNode;
import dev.ratelimit.internal.yaml.YamlReader;
import dev.ratelimit.rules.RuleProblem;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;

/** Finds the entries of a rule file: a bare list, a list under {@code rules}, or {@code endpoints} and a default. */
public final class RuleFile {

    /** The largest file. Read one byte more than this, so that a larger one is refused rather than cut short. */
    public static final int MAX_BYTES = 2 * 1024 * 1024;

    private static final int MAX_RULES = 10_000;
    private static final List<String> SECTIONS = List.of("rules", "endpoints", "default");

    private RuleFile() {}

    /** Returns the entries, not yet validated, and adds what is wrong with the file as a whole to the problems. */
    public static List<Entry> read(byte[] content, String source, List<RuleProblem> problems) {
        try {
            if (content.length > MAX_BYTES) {
                throw new UnreadableException(0, "a rule file has at most 2 MB");
            }
            List<YamlNode> documents = YamlReader.read(content);
            if (documents.isEmpty()) {
                throw new UnreadableException(0, "it is empty; write [] to have no rules");
            }
            List<Entry> rules = new ArrayList<>();
            for (YamlNode document : documents) {
                rules.addAll(rules(document, source, problems));
            }
            if (rules.size() > MAX_RULES) {
                throw new UnreadableException(0, "a rule file has at most " + MAX_RULES + " rules");
            }
            return List.copyOf(rules);
        } catch (UnreadableException e) {
            problems.add(new RuleProblem(YamlNode.origin(source, e.line()), null, null, "" + e.getMessage()));
            return List.of();
        }
    }

    private static List<Entry> rules(YamlNode document, String source, List<RuleProblem> problems)
            throws UnreadableException {
        if (!(document instanceof YamlNode.Mapping sections)) {
            return entries(document, source);
        }
        List<Entry> rules = new ArrayList<>();
        List<Entry> last = new ArrayList<>();
        for (YamlNode.Member section : sections.members()) {
            switch (Spelling.fold(section.key())) {
                case "rules" -> rules.addAll(entries(section.value(), source));
                case "endpoints" -> items(section.value()).forEach(item -> rules.add(EndpointShape.read(item, source)));
                case "default" -> last.add(EndpointShape.read(section.value(), source));
                default -> {
                    // By the convention of Compose files, x- keys only hold anchors.
                    if (!section.key().toLowerCase(Locale.ROOT).startsWith("x-")) {
                        String origin = YamlNode.origin(source, section.line());
                        problems.add(new RuleProblem(origin, null, section.key(), unknown(section.key())));
                    }
                }
            }
        }
        rules.addAll(last);
        return rules;
    }

    private static String unknown(String key) {
        if (Spelling.fold(key).equals("ratelimit")) {
            return "a rule file starts at 'rules', without the 'rate-limit' level of application.yml";
        }
        if (Field.named(key) != null) {
            return "a rule file is a list; start each rule with '- '";
        }
        return "unknown key (policies and settings belong in application.yml, and anchors under a key that starts"
                + " with x-); " + Spelling.suggest(key, SECTIONS);
    }

    private static List<Entry> entries(YamlNode list, String source) throws UnreadableException {
        return items(list).stream().map(rule -> new Entry(rule, source)).toList();
    }

    private static List<YamlNode> items(YamlNode node) throws UnreadableException {
        if (node instanceof YamlNode.Sequence list) {
            return list.items();
        }
        throw new UnreadableException(node.line(), "expected a list of rules, each starting with '- ', or []");
    }
}
