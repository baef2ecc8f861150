package dev.ratelimit.internal.match;

import dev.ratelimit.internal.rule.Budget;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.template.BucketKey;
import dev.ratelimit.internal.template.Lower;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.internal.template.Signature;
import dev.ratelimit.internal.template.Template;
import dev.ratelimit.internal.text.Keys;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.StringJoiner;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Catches a typed key that no request can have, such as one without its {@code user=} or with a raw credential. */
public final class KeyShape {

    private static final String ADDRESS = "(?:[0-9.]+|[0-9a-f]*%3A[^:]*)";

    private KeyShape() {}

    /** Tells whether the rule could make a key of this budget. Signatures, captures and digests can hold anything. */
    public static boolean isPossible(CompiledRule rule, Budget budget, String key) {
        Template template = rule.key();
        if (template == null || template.hasCaptures() || Keys.looksShortened(key)) {
            return true;
        }
        StringBuilder shape = new StringBuilder(Pattern.quote(budget.keyPrefix()));
        List<String> loweredGroups = new ArrayList<>();
        for (Template.Slot slot : template.slots()) {
            shape.append(Pattern.quote(slot.before()))
                    .append(slot.runsOn() ? ":" : "")
                    .append(of(slot, loweredGroups));
        }
        Matcher matcher =
                Pattern.compile(shape + Pattern.quote(template.after())).matcher(key);
        return matcher.matches()
                && loweredGroups.stream()
                        .map(matcher::group)
                        .filter(Objects::nonNull)
                        .allMatch(KeyShape::isLowered);
    }

    private static boolean isLowered(String escaped) {
        String value = escaped.replace("%3A", ":").replace("%3D", "=");
        return value.equals(Lower.of(value));
    }

    /** Says how the rule's keys are written. */
    public static String describe(CompiledRule rule, Budget budget) {
        return budget.keyPrefix() + rule.key()
                + ", where a choice such as {client} is written user=NAME or ip=ADDRESS, a colon in a value as %3A,"
                + " a value of lower(...) stripped and in lower case, and a credential as its digest";
    }

    private static String of(Template.Slot slot, List<String> loweredGroups) {
        StringJoiner choices = new StringJoiner("|", "(?:", ")").add(BucketKey.STAND_IN + Signature.MISSING);
        if (slot.alternatives().stream().noneMatch(source -> source.kind() == Placeholder.Kind.IP)) {
            choices.add(BucketKey.STAND_IN + ADDRESS);
        }
        for (int i = 0; i < slot.alternatives().size(); i++) {
            Placeholder source = slot.alternatives().get(i);
            String value =
                    source.secret() ? Keys.DIGEST_SHAPE : source.kind() == Placeholder.Kind.IP ? ADDRESS : "[^:]+";
            if (slot.lowered().get(i) && !source.secret()) {
                String group = "lowered" + loweredGroups.size();
                loweredGroups.add(group);
                value = "(?<" + group + ">" + value + ")";
            }
            choices.add(Pattern.quote(slot.labels().get(i)) + value);
        }
        return choices.toString();
    }
}
