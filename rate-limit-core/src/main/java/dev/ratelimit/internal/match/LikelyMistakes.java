package dev.ratelimit.internal.match;

import dev.ratelimit.internal.pattern.Glob;
import dev.ratelimit.internal.pattern.PathPattern;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.Count;
import dev.ratelimit.internal.rule.Counting;
import dev.ratelimit.internal.rule.RuleSettings;
import dev.ratelimit.internal.template.Stage;
import dev.ratelimit.internal.template.Template;
import dev.ratelimit.internal.text.Spelling;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;

/** Finds what is valid in a rule, but hardly what its author meant. */
final class LikelyMistakes {

    private static final Pattern COLON_VARIABLE = Pattern.compile("/:[A-Za-z]");
    private static final Pattern SOURCE_WITHOUT_BRACES =
            Pattern.compile("(?i)authorization|x-.+|(?:header|param|form|cookie|claim|var)\\..+");

    private LikelyMistakes() {}

    static List<String> in(CompiledRule rule, RuleSettings settings) {
        List<String> warnings = new ArrayList<>();
        Glob pattern = rule.conditions().pattern();
        if (pattern != null && !settings.ownSignatures() && pattern.toString().startsWith("/")) {
            warnings.add(rule + " matches nothing, because its pattern starts with / and no signature does;"
                    + " write 'path' for a path");
        }
        for (PathPattern path : rule.conditions().paths()) {
            if (COLON_VARIABLE.matcher(path.toString()).find()) {
                warnings.add(rule + " takes the colon in " + Spelling.quote(path.toString())
                        + " literally; a path variable is written {id}");
            }
        }
        Template key = rule.key();
        if (key != null
                && key.slots().isEmpty()
                && SOURCE_WITHOUT_BRACES.matcher(key.toString()).matches()) {
            warnings.add(rule + " has one bucket for everyone, because its key " + Spelling.quote(key.toString())
                    + " is a constant; a value is written in braces, such as \"{header.X-Api-Key}\"");
        }
        if (rule.counting().any(Count::isFailedLogins) && rule.stage() == Stage.AUTHENTICATED) {
            warnings.add(rule + " counts failed logins, but waits for the user, and Spring Security answers a failed"
                    + " login before that; give it a key that needs no user, such as \"{ip}\"");
        }
        warnings.addAll(inCounting(rule));
        return warnings;
    }

    static List<String> inCounting(CompiledRule rule) {
        Counting counting = rule.counting();
        return !counting.hold() && counting.ofRates().countsRefusedCallers()
                ? List.of(rule + " counts 401 or 403 with 'hold: false', so any number of passwords can be guessed in"
                        + " parallel; remove 'hold', or count only statuses that answer no guess, such as 404")
                : List.of();
    }
}
