package dev.ratelimit.spring.internal.openapi;

import dev.ratelimit.internal.pattern.PathPattern;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.Conditions;
import dev.ratelimit.spring.RequestLimits;
import dev.ratelimit.spring.internal.annotation.HandlerExemptions;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import dev.ratelimit.spring.internal.config.RulesInForce;
import dev.ratelimit.spring.internal.web.response.LimitHeaders;
import io.swagger.v3.oas.models.OpenAPI;
import io.swagger.v3.oas.models.Operation;
import io.swagger.v3.oas.models.headers.Header;
import io.swagger.v3.oas.models.media.ArraySchema;
import io.swagger.v3.oas.models.media.Content;
import io.swagger.v3.oas.models.media.IntegerSchema;
import io.swagger.v3.oas.models.media.MediaType;
import io.swagger.v3.oas.models.media.ObjectSchema;
import io.swagger.v3.oas.models.media.StringSchema;
import io.swagger.v3.oas.models.responses.ApiResponse;
import io.swagger.v3.oas.models.responses.ApiResponses;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springdoc.core.customizers.GlobalOpenApiCustomizer;
import org.springdoc.core.customizers.GlobalOperationCustomizer;
import org.springdoc.core.utils.SpringDocUtils;
import org.springframework.web.method.HandlerMethod;

/**
 * Lists the rejection and the limit headers of each operation that an enforced rule or annotation may apply to. springdoc shows
 * an operation's handler in one step and its path in another, so the first leaves a note for the second.
 */
public final class LimitedOperations implements GlobalOperationCustomizer, GlobalOpenApiCustomizer {

    private static final String NOTE = "x-rate-limit-handler";

    private final RuleRegistry registry;
    private final Supplier<LimitHeaders> headers;
    private final boolean allInShadow;
    private final String dispatcherPath;

    /** By their notes, which are texts since springdoc copies operations through JSON. */
    private final Map<String, HandlerMethod> handlers = new ConcurrentHashMap<>();

    public LimitedOperations(
            RuleRegistry registry, Supplier<LimitHeaders> headers, boolean allInShadow, String dispatcherPath) {
        this.registry = registry;
        this.headers = headers;
        this.allInShadow = allInShadow;
        this.dispatcherPath = dispatcherPath;
    }

    /** springdoc would take it for something that the client sends. */
    public static void hideRequestLimits() {
        SpringDocUtils.getConfig().addRequestWrapperToIgnore(RequestLimits.class);
    }

    @Override
    public Operation customize(Operation operation, HandlerMethod handler) {
        String note = handler.getBeanType().getName() + " " + handler.getMethod();
        handlers.put(note, handler);
        operation.addExtension(NOTE, note);
        return operation;
    }

    @Override
    public void customise(OpenAPI document) {
        if (document.getPaths() == null) {
            return;
        }
        document.getPaths()
                .forEach((path, item) -> item.readOperationsMap().forEach((method, operation) -> {
                    List<CompiledRule> rules = rulesOf(method.name(), path, takeHandler(operation));
                    if (!allInShadow && !rules.isEmpty()) {
                        describe(operation, rules);
                    }
                }));
    }

    private @Nullable HandlerMethod takeHandler(Operation operation) {
        Map<String, Object> extensions = operation.getExtensions();
        Object note = extensions == null ? null : extensions.remove(NOTE);
        return note == null ? null : handlers.get(note.toString());
    }

    private List<CompiledRule> rulesOf(String method, String template, @Nullable HandlerMethod handler) {
        RulesInForce rules = registry.current();
        HandlerExemptions.Exemption lifted = rules.exemptions().of(handler);
        PathPattern path = PathPattern.parse(dispatcherPath + template.replaceAll("[^/]*[{}*?][^/]*", "*"));
        List<CompiledRule> applying = new ArrayList<>();
        if (lifted.excluded()
                || rules.ruleSet().settings().excluded().stream().anyMatch(excluded -> excluded.covers(path))) {
            return applying;
        }
        Set<String> settledGroups = new HashSet<>();
        for (CompiledRule rule : rules.ruleSet().rules()) {
            Conditions conditions = rule.conditions();
            if (!rule.shadow()
                    && !settledGroups.contains(rule.group())
                    && conditions.allowsMethod(method)
                    && anyOf(conditions, one -> one.overlaps(path))) {
                boolean always = conditions.pattern() == null
                        && conditions.ips().isEmpty()
                        && anyOf(conditions, one -> one.covers(path));
                if (always && rule.exemptsAll()) {
                    return List.of();
                }
                if (always) {
                    settledGroups.add(rule.group());
                }
                if (!rule.exempt() && !lifted.test(rule)) {
                    applying.add(rule);
                }
            }
        }
        if (handler != null) {
            rules.annotations().of(handler).stream()
                    .filter(rule -> !rule.shadow() && !rule.exempt())
                    .forEach(applying::add);
        }
        return applying;
    }

    private static boolean anyOf(Conditions conditions, Predicate<PathPattern> test) {
        return conditions.paths().isEmpty() || conditions.paths().stream().anyMatch(test);
    }

    /** What the application has written about a status or a header stays as it is. */
    private void describe(Operation operation, List<CompiledRule> rules) {
        ApiResponses responses = Objects.requireNonNullElseGet(operation.getResponses(), ApiResponses::new);
        operation.setResponses(responses);
        for (CompiledRule rule : rules) {
            addHeader(
                    responses.computeIfAbsent(Integer.toString(rule.response().status()), status -> rejection()),
                    "Retry-After",
                    "Seconds to wait before trying again");
        }
        if (rules.stream()
                .anyMatch(rule ->
                        rule.response().sendsHeaders() && rule.counting().any(count -> count.counts(200)))) {
            for (ApiResponse response : responses.values()) {
                headers.get()
                        .names()
                        .forEach(name -> addHeader(response, name, "The limit that applies, and what is left of it"));
            }
        }
    }

    private static void addHeader(ApiResponse response, String name, String description) {
        if (response.get$ref() == null
                && (response.getHeaders() == null || !response.getHeaders().containsKey(name))) {
            response.addHeaderObject(name, new Header().description(description).schema(new StringSchema()));
        }
    }

    private static ApiResponse rejection() {
        ObjectSchema problem = new ObjectSchema();
        Stream.of("title", "detail", "reason", "resetAt")
                .forEach(name -> problem.addProperty(name, new StringSchema()));
        Stream.of("status", "retryAfter").forEach(name -> problem.addProperty(name, new IntegerSchema()));
        problem.addProperty("violated-policies", new ArraySchema().items(new StringSchema()));
        return new ApiResponse()
                .description("A rate limit, a quota or a limit on requests in progress is exceeded")
                .content(new Content().addMediaType("application/problem+json", new MediaType().schema(problem)));
    }
}
