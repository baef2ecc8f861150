package dev.ratelimit.spring.internal.web.request;

import dev.ratelimit.internal.http.RequestPath;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.Conditions;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.spring.internal.config.RulesInForce;
import java.util.List;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.springframework.web.method.HandlerMethod;

/** Foresees whether a rule or annotation may still read a large body that the application is reading first. Thread-safe. */
final class BodyReaders {

    private static final Log LOG = LogFactory.getLog(BodyReaders.class);

    private final Supplier<RulesInForce> rules;
    private volatile boolean unforeseeable;

    BodyReaders(Supplier<RulesInForce> rules) {
        this.rules = rules;
    }

    /** Tells whether foreseeing has failed once, so that every body is kept. */
    boolean keepsAll() {
        return unforeseeable;
    }

    /** Takes {@code JSON} or {@code FORM} for the kind of body. */
    boolean mayRead(ServletRequestView request, Placeholder.Kind body) {
        RulesInForce now = rules.get();
        Predicate<CompiledRule> reads = rule -> rule.reads().stream().anyMatch(value -> isIn(body, value, request));
        List<RequestPath> paths = RequestPath.variants(
                request.rawPath(), now.ruleSet().settings().extensions().ignorePathCase());
        return now.ruleSet().rules().stream()
                        .anyMatch(rule -> mayMatch(rule.conditions(), request.method(), paths) && reads.test(rule))
                // Any handler may call a service.
                || now.annotations().ofServices().stream().anyMatch(reads)
                || (now.annotations().all().stream().anyMatch(reads) && handlerReads(now, request, reads));
    }

    private static boolean isIn(Placeholder.Kind body, Placeholder value, ServletRequestView request) {
        return value.kind() == body
                || (value.kind() == Placeholder.Kind.ROUTE
                        && body == Placeholder.Kind.FORM
                        && !request.route().certain());
    }

    private static boolean mayMatch(Conditions conditions, String method, List<RequestPath> paths) {
        return conditions.allowsMethod(method)
                && (conditions.paths().isEmpty()
                        || paths.stream().anyMatch(path -> conditions.firstMatching(path) != null));
    }

    private static boolean handlerReads(RulesInForce now, ServletRequestView request, Predicate<CompiledRule> reads) {
        return !request.route().certain()
                || (request.route().handler() instanceof HandlerMethod handler
                        && now.annotations().of(handler).stream().anyMatch(reads));
    }

    /** Notes that a rule wanted a body that was not kept. From now on all are, so that the client's retry succeeds. */
    void noteMistake() {
        if (!unforeseeable) {
            unforeseeable = true;
            LOG.warn("The application read a large body and then sent the request on to a path whose rate limit rule"
                    + " reads it. That request gets 503, or in shadow skips the rule. From now on, bodies are kept on"
                    + " every path, within rate-limit.max-body-memory.");
        }
    }
}
