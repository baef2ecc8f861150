package dev.ratelimit.internal.config;

import dev.ratelimit.rules.Rule;
import dev.ratelimit.rules.RuleLoader;
import dev.ratelimit.rules.RuleProblem;
import java.util.AbstractList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * What is wrong with a parsed text, for as long as nobody has looked. A loader that returns the valid rules and never
 * asks for the problems would otherwise lose a rule with a typo in silence.
 */
public final class ParseProblems {

    /** A loader's rules, and the problems that it did not look at. */
    public record Loaded(List<Rule> rules, List<RuleProblem> unread) {}

    /** Those that arise while a loader runs on this thread, however it goes on to copy or join their rules. */
    private static final ThreadLocal<@Nullable Set<ParseProblems>> OF_LOADER = new ThreadLocal<>();

    private final List<RuleProblem> problems;
    private volatile boolean read;

    public ParseProblems(List<RuleProblem> problems) {
        this.problems = List.copyOf(problems);
    }

    public List<RuleProblem> read() {
        read = true;
        return problems;
    }

    /** Returns the rules in a list that knows these problems, even if it is kept and returned again and again. */
    public List<Rule> attachedTo(List<Rule> rules) {
        Set<ParseProblems> arisen = OF_LOADER.get();
        if (arisen != null) {
            arisen.add(this);
        }
        return problems.isEmpty() ? rules : new ValidRules(rules, this);
    }

    public static Loaded load(RuleLoader loader) throws Exception {
        Set<ParseProblems> arisen = new LinkedHashSet<>();
        OF_LOADER.set(arisen);
        try {
            List<Rule> rules = loader.load();
            if (rules instanceof ValidRules valid) {
                arisen.add(valid.problems);
            }
            return new Loaded(
                    rules,
                    arisen.stream()
                            .filter(one -> !one.read)
                            .flatMap(one -> one.problems.stream())
                            .toList());
        } finally {
            OF_LOADER.remove();
        }
    }

    private static final class ValidRules extends AbstractList<Rule> {

        private final List<Rule> rules;
        private final ParseProblems problems;

        ValidRules(List<Rule> rules, ParseProblems problems) {
            this.rules = rules;
            this.problems = problems;
        }

        @Override
        public Rule get(int index) {
            return rules.get(index);
        }

        @Override
        public int size() {
            return rules.size();
        }
    }
}
