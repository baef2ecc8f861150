package dev.ratelimit.rules;

import dev.ratelimit.internal.config.Entry;
import dev.ratelimit.internal.config.RuleCompiler;
import dev.ratelimit.internal.config.RuleFile;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;

/**
 * Reads the rule file format, YAML or JSON, for a {@link RuleLoader}. Bad input never throws: it is reported beside the
 * valid rules. The names of policies, beans and an application's own placeholders are checked later, when the rules are
 * put in force.
 */
public final class RuleParser {

    private RuleParser() {}

    /**
     * Reads up to 2 MB of UTF-8, UTF-16 or UTF-32.
     *
     * @param origin names the text in messages, such as a file name
     */
    public static ParsedRules parse(byte[] content, String origin) {
        List<RuleProblem> problems = new ArrayList<>();
        List<Entry> entries = RuleFile.read(content, origin, problems);
        List<Rule> rules = RuleCompiler.valid(entries, problems).stream()
                .map(entry -> Rule.of(entry.toMap()).withOrigin(entry.origin()))
                .toList();
        return new ParsedRules(rules, problems);
    }

    /** Reads text as {@link #parse(byte[], String)} does. */
    public static ParsedRules parse(String content, String origin) {
        return parse(content.getBytes(StandardCharsets.UTF_8), origin);
    }
}
