package dev.ratelimit.internal.config;

import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.internal.yaml.UnreadableException;
import dev.ratelimit.internal.yaml.YamlNode;
import dev.ratelimit.internal.yaml.YamlReader;
import dev.ratelimit.rules.RuleProblem;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Set;

/** Finds the entries of a rule file: a bare list, a list under {@code rules}, or {@code endpoints} and a default. */
public final class RuleFile {

    /** The largest file. Read one byte more than this, so that a larger one is refused rather than cut short. */
    public static final int MAX_BYTES = 2 * 1024 * 1024;

    private static final int MAX_RULES = 10_000;
    private static final List<String> SECTIONS = List.of("rules", "endpoints", "default");
    private static final Set<String> ANY_METHOD = Set.of("*", "ALL", "ANY");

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
            List<YamlNode> rules = new ArrayList<>();
            for (YamlNode document : documents) {
                rules.addAll(rules(document, source, problems));
            }
            if (rules.size() > MAX_RULES) {
                throw new UnreadableException(0, "a rule file has at most " + MAX_RULES + " rules");
            }
            return rules.stream().map(rule -> new Entry(rule, source)).toList();
        } catch (UnreadableException e) {
            problems.add(new RuleProblem(YamlNode.origin(source, e.line()), null, null, "" + e.getMessage()));
            return List.of();
        }
    }

    private static List<YamlNode> rules(YamlNode document, String source, List<RuleProblem> problems)
            throws UnreadableException {
        if (!(document instanceof YamlNode.Mapping sections)) {
            return items(document);
        }
        List<YamlNode> rules = new ArrayList<>();
        List<YamlNode> last = new ArrayList<>();
        for (YamlNode.Member section : sections.members()) {
            switch (Spelling.fold(section.key())) {
                case "rules" -> rules.addAll(items(section.value()));
                case "endpoints" -> items(section.value()).forEach(item -> rules.add(fromEndpoint(item)));
                case "default" -> last.add(fromEndpoint(section.value()));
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

    private static List<YamlNode> items(YamlNode node) throws UnreadableException {
        if (node instanceof YamlNode.Sequence list) {
            return list.items();
        }
        throw new UnreadableException(node.line(), "expected a list of rules, each starting with '- ', or []");
    }

    private static YamlNode fromEndpoint(YamlNode endpoint) {
        if (!(endpoint instanceof YamlNode.Mapping fields)) {
            return endpoint;
        }
        String interval = "1000";
        for (YamlNode.Member field : fields.members()) {
            if (Spelling.fold(field.key()).equals("refillinterval")) {
                interval = text(field.value());
            }
        }
        List<YamlNode.Member> rule = new ArrayList<>();
        for (YamlNode.Member field : fields.members()) {
            String text = text(field.value());
            switch (Spelling.fold(field.key())) {
                case "capacity" -> rule.add(member(Field.BURST, text, field));
                case "refillrate" -> rule.add(member(Field.REFILL, text + "/" + millis(interval), field));
                case "refillinterval" -> {}
                case "method" -> {
                    if (!ANY_METHOD.contains(text.toUpperCase(Locale.ROOT))) {
                        rule.add(new YamlNode.Member(Field.METHODS.key(), field.value(), field.line()));
                    }
                }
                // Such files come from servers that write a path variable as /:id.
                case "path" -> rule.add(text.contains("/:") ? withBraces(text, field) : field);
                default -> rule.add(field);
            }
        }
        return new YamlNode.Mapping(rule, fields.line());
    }

    private static String millis(String interval) {
        return interval.matches("[-\\d.,_]+") ? interval.replaceAll("_|,(?=\\d{3})", "") + "ms" : interval;
    }

    private static YamlNode.Member withBraces(String path, YamlNode.Member field) {
        return member(Field.PATH, path.replaceAll("/:(\\w+)", "/{$1}"), field);
    }

    private static String text(YamlNode node) {
        String text = node instanceof YamlNode.Scalar scalar ? scalar.text().strip() : "";
        // JSON writers give small and large numbers an exponent.
        return text.matches("\\d{1,18}(\\.\\d{1,18})?[eE][-+]?\\d{1,2}") ? new BigDecimal(text).toPlainString() : text;
    }

    private static YamlNode.Member member(Field field, String text, YamlNode.Member written) {
        return new YamlNode.Member(field.key(), new YamlNode.Scalar(text, written.line()), written.line());
    }
}
