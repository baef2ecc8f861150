package dev.ratelimit.spring.internal.annotation;

import dev.ratelimit.internal.config.RuleCompiler;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.Count;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.internal.argument.ArgumentPaths;
import java.time.Duration;
import java.util.List;
import java.util.Map;

/**
 * What a proxy decides before one method.
 *
 * @param rules of a handler, only those that read an argument
 * @param maxWaits for the rules that let a call wait
 */
public record LimitedMethod(
        List<CompiledRule> rules, ArgumentPaths arguments, Map<CompiledRule, Duration> maxWaits, boolean handler) {

    /** Tells whether a rule must wait until its method's arguments are known. */
    public static boolean readsArgument(CompiledRule rule) {
        List<Placeholder> reads = rule.reads();
        for (int i = 0; i < reads.size(); i++) {
            if (reads.get(i).kind() == Placeholder.Kind.ARG) {
                return true;
            }
        }
        return false;
    }

    /** Refuses what has a meaning only for a response. */
    static void checkService(CompiledRule rule, RateLimited annotation) {
        if (rule.counting().any(Count::needsResponse)) {
            throw new IllegalArgumentException(
                    "a method that is no request handler has no response to judge; write"
                            + " count = \"failures\", which counts exceptions, without a status, failed-logins or a successBean");
        }
        if (rule.readsBody()) {
            throw new IllegalArgumentException(
                    "by the time that this method runs, the handler has read the body; key it"
                            + " on an argument, such as {arg.login.email}, in place of {json...}");
        }
        if (rule.priority() != null) {
            throw new IllegalArgumentException(
                    "only requests are shed, before their handler runs; move 'priority' to a request handler or a rule");
        }
        if (annotation.replaces().length > 0) {
            throw new IllegalArgumentException("only a request handler can replace a rule; move 'replaces' there");
        }
    }

    static Duration maxWait(String written, CompiledRule rule, boolean keyed, boolean handler) {
        if (!rule.counting().hold()) {
            throw new IllegalArgumentException(
                    "a call that waits takes its tokens to keep its turn; remove maxWait, or hold = false");
        }
        if (handler) {
            throw new IllegalArgumentException("maxWait is refused on a request handler, where strangers could park"
                    + " every thread; remove it, or move the annotation to the service that needs pacing");
        }
        if (!keyed) {
            throw new IllegalArgumentException(
                    "maxWait needs a key that says who waits in one line, such as key = \"all\" or \"{arg.account}\"");
        }
        try {
            return RuleCompiler.duration(written.strip());
        } catch (IllegalArgumentException e) {
            throw new IllegalArgumentException("maxWait: " + e.getMessage(), e);
        }
    }
}
