package dev.ratelimit.spring.internal.web.json;

import dev.ratelimit.internal.pattern.PathPattern;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.Conditions;
import dev.ratelimit.spring.internal.StartupWarnings;
import dev.ratelimit.spring.internal.config.RulesInForce;
import dev.ratelimit.spring.internal.properties.DispatcherPath;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.context.ApplicationContext;
import org.springframework.core.MethodParameter;
import org.springframework.core.ResolvableType;
import org.springframework.http.HttpEntity;
import org.springframework.http.MediaType;
import org.springframework.util.ClassUtils;
import org.springframework.web.bind.annotation.RequestBody;
import org.springframework.web.bind.annotation.RequestMethod;
import org.springframework.web.method.HandlerMethod;
import org.springframework.web.servlet.mvc.method.RequestMappingInfo;
import org.springframework.web.servlet.mvc.method.annotation.RequestMappingHandlerAdapter;
import org.springframework.web.servlet.mvc.method.annotation.RequestMappingHandlerMapping;

/**
 * Warns where a key is read from JSON, but the handler also takes its body as YAML, XML or another format. A library such
 * as springdoc brings those converters in unasked, and a client who uses one gets the budget of a missing value.
 */
public final class OtherConverters {

    private final ApplicationContext context;
    private final StartupWarnings all;

    public OtherConverters(ApplicationContext context, StartupWarnings all) {
        this.context = context;
        this.all = all;
    }

    public void check(RulesInForce rules) {
        Map<CompiledRule, String> warnings = new LinkedHashMap<>();
        if (rules.readsJson()) {
            context.getBeanProvider(RequestMappingHandlerMapping.class).stream()
                    .flatMap(mapping -> mapping.getHandlerMethods().entrySet().stream())
                    .forEach(mapped -> check(mapped.getKey(), mapped.getValue(), rules, warnings));
        }
        all.replace(OtherConverters.class, List.copyOf(warnings.values()));
    }

    private void check(
            RequestMappingInfo info, HandlerMethod handler, RulesInForce rules, Map<CompiledRule, String> warnings) {
        Set<String> types = otherTypes(info, handler);
        if (types.isEmpty()) {
            return;
        }
        Stream.concat(
                        rules.ruleSet().rules().stream()
                                .filter(rule -> rule.readsBody() && mayCover(rule.conditions(), info)),
                        rules.annotations().of(handler.getBeanType(), handler.getMethod()).stream()
                                .filter(CompiledRule::readsBody))
                .forEach(rule -> warnings.putIfAbsent(
                        rule,
                        rule + " reads its key from JSON, but "
                                + ClassUtils.getQualifiedMethodName(handler.getMethod()) + " also takes "
                                + String.join(", ", types)
                                + ", in which the value is not found; key a @RateLimited on the argument, as in {arg.login.email},"
                                + " or give the mapping consumes = \"application/json\""));
    }

    private Set<String> otherTypes(RequestMappingInfo info, HandlerMethod handler) {
        Set<MediaType> consumed = info.getConsumesCondition().getConsumableMediaTypes();
        Set<String> types = new TreeSet<>();
        for (MethodParameter parameter : handler.getMethodParameters()) {
            Class<?> body = bodyType(parameter);
            if (body == null) {
                continue;
            }
            context.getBeanProvider(RequestMappingHandlerAdapter.class).stream()
                    .flatMap(adapter -> adapter.getMessageConverters().stream())
                    // One that takes every type hands the body over unparsed.
                    .filter(converter -> !converter.getSupportedMediaTypes().contains(MediaType.ALL))
                    .flatMap(converter ->
                            converter.getSupportedMediaTypes().stream().filter(type -> converter.canRead(body, type)))
                    .filter(type -> type.isConcrete() && !isReadByRules(type))
                    .filter(type -> consumed.isEmpty() || consumed.stream().anyMatch(type::isCompatibleWith))
                    .forEach(type -> types.add(type.getType() + "/" + type.getSubtype()));
        }
        return types;
    }

    private static @Nullable Class<?> bodyType(MethodParameter parameter) {
        if (HttpEntity.class.isAssignableFrom(parameter.getParameterType())) {
            return ResolvableType.forMethodParameter(parameter)
                    .as(HttpEntity.class)
                    .resolveGeneric(0);
        }
        return parameter.hasParameterAnnotation(RequestBody.class)
                ? parameter.nestedIfOptional().getNestedParameterType()
                : null;
    }

    private static boolean isReadByRules(MediaType type) {
        return type.getSubtype().endsWith("json")
                || type.getType().equals("multipart")
                || type.equalsTypeAndSubtype(MediaType.APPLICATION_FORM_URLENCODED);
    }

    private boolean mayCover(Conditions conditions, RequestMappingInfo info) {
        Set<RequestMethod> methods = info.getMethodsCondition().getMethods();
        String prefix = DispatcherPath.of(context.getEnvironment());
        return (methods.isEmpty() || methods.stream().anyMatch(method -> conditions.allowsMethod(method.name())))
                && (conditions.paths().isEmpty()
                        || info.getPatternValues().stream()
                                .anyMatch(pattern -> overlaps(conditions, prefix + pattern)));
    }

    private static boolean overlaps(Conditions conditions, String mapped) {
        try {
            return conditions.paths().stream().anyMatch(PathPattern.parse(mapped)::overlaps);
        } catch (IllegalArgumentException beyondWhatARuleCanSay) {
            return true;
        }
    }
}
