package dev.ratelimit.replay.config;

import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.replay.console.ReplayException;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Set;
import java.util.regex.Pattern;

/** Evaluates a value of {@code spring.config.activate.on-profile}, such as {@code prod & !(eu | us)}. */
final class ProfileExpression {

    private static final Pattern TOKEN = Pattern.compile("[()&|!]|[^()&|!\\s]+");
    private static final int MAX_TOKENS = 200;

    private final Deque<String> tokens = new ArrayDeque<>();
    private final String text;
    private final Set<String> active;

    private ProfileExpression(String text, Set<String> active) {
        this.text = text;
        this.active = active;
        TOKEN.matcher(text).results().forEach(token -> tokens.add(token.group()));
    }

    static boolean holds(String text, Set<String> active) {
        ProfileExpression expression = new ProfileExpression(text, active);
        expression.require(expression.tokens.size() <= MAX_TOKENS);
        boolean holds = expression.chain();
        expression.require(expression.tokens.isEmpty());
        return holds;
    }

    /** Spring gives neither operator precedence: mixing them needs parentheses. */
    private boolean chain() {
        boolean holds = term();
        String operator = "&".equals(tokens.peek()) ? "&" : "|";
        while (operator.equals(tokens.peek())) {
            tokens.remove();
            boolean next = term();
            holds = operator.equals("&") ? holds && next : holds || next;
        }
        return holds;
    }

    private boolean term() {
        require(!tokens.isEmpty());
        String token = tokens.remove();
        if (token.equals("!")) {
            return !term();
        }
        if (token.equals("(")) {
            boolean holds = chain();
            require(")".equals(tokens.poll()));
            return holds;
        }
        require(!")&|".contains(token));
        return active.contains(token);
    }

    private void require(boolean wellFormed) {
        if (!wellFormed) {
            throw new ReplayException("the profile expression " + Spelling.quote(text) + " is malformed");
        }
    }
}
