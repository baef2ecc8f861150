package dev.ratelimit.internal.config;

import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.internal.yaml.YamlNode;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;

/** Reads an item of {@code endpoints}, which has other names for some fields, as the rule that it means. */
final class EndpointShape {

    private static final Set<String> ANY_METHOD = Set.of("*", "ALL", "ANY");

    private static final Map<Field, String> OWN_NAMES =
            Map.of(Field.BURST, "capacity", Field.REFILL, "refillRate", Field.METHODS, "method");

    private static final String INTERVAL = "refillInterval";

    private EndpointShape() {}

    /** Returns an entry whose mistakes are reported under the names that were written. */
    static Entry read(YamlNode endpoint, String source) {
        if (!(endpoint instanceof YamlNode.Mapping fields)) {
            return new Entry(endpoint, source);
        }
        Map<Field, String> names = new EnumMap<>(OWN_NAMES);
        YamlNode.Member interval = null;
        for (YamlNode.Member field : fields.members()) {
            names.keySet().removeIf(usual -> usual == Field.named(field.key()));
            interval = Spelling.fold(field.key()).equals(Spelling.fold(INTERVAL)) ? field : interval;
        }
        String period = millis(interval == null ? "1000" : text(interval.value()));
        Entry entry = new Entry(asRule(fields, period), source, names, List.of(INTERVAL));
        if (interval != null && !isPeriod(period)) {
            entry.addFlaw(
                    interval,
                    Spelling.quote(text(interval.value()))
                            + " is no interval; write milliseconds above 0, such as 1000, or a number and a unit, such as 1m");
        }
        return entry;
    }

    private static boolean isPeriod(String text) {
        try {
            return !PlanReader.duration(text).isZero();
        } catch (IllegalArgumentException e) {
            return false;
        }
    }

    private static YamlNode asRule(YamlNode.Mapping fields, String period) {
        List<YamlNode.Member> rule = new ArrayList<>();
        for (YamlNode.Member field : fields.members()) {
            String text = text(field.value());
            switch (Spelling.fold(field.key())) {
                case "capacity" -> rule.add(member(Field.BURST, text, field));
                case "refillrate" -> rule.add(member(Field.REFILL, text + "/" + period, field));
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
