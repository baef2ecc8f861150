package dev.ratelimit.spring.internal.web.flow;

import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.rules.RuleProblem;
import dev.ratelimit.spring.internal.InvalidConfigurationException;
import dev.ratelimit.spring.internal.annotation.AnnotationRules;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.regex.Pattern;
import org.springframework.aop.framework.AopProxyUtils;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.web.method.HandlerMethod;
import org.springframework.web.servlet.HandlerMapping;
import org.springframework.web.servlet.mvc.method.RequestMappingInfoHandlerMapping;

/** Holds the annotations against the handlers that Spring MVC has really mapped. */
public final class HandlerCheck {

    private HandlerCheck() {}

    public static void run(AnnotationRules annotations, ConfigurableListableBeanFactory beans) {
        if (annotations.isEmpty()) {
            return;
        }
        Map<CompiledRule, Set<String>> paths = new HashMap<>();
        for (RequestMappingInfoHandlerMapping mapping :
                mappings(beans.getBeansOfType(HandlerMapping.class).values())) {
            mapping.getHandlerMethods().forEach((info, handler) -> {
                Class<?> type = targetType(handler, beans);
                List<CompiledRule> rules = new ArrayList<>(annotations.of(type, handler.getMethod()));
                rules.addAll(annotations.ofClass(type));
                rules.forEach(rule ->
                        paths.computeIfAbsent(rule, first -> new TreeSet<>()).addAll(info.getPatternValues()));
            });
        }
        List<RuleProblem> problems = new ArrayList<>();
        for (CompiledRule rule : annotations.all()) {
            Set<String> mapped = paths.get(rule);
            if (mapped == null) {
                if (annotations.needsHandler(rule)) {
                    problems.add(new RuleProblem(rule.origin(), null, null, AnnotationRules.NOT_A_HANDLER));
                }
                continue;
            }
            for (Placeholder read : rule.reads()) {
                Pattern variable = Pattern.compile("\\{\\*?" + Pattern.quote(read.name()) + "[:}]");
                if (read.kind() == Placeholder.Kind.VAR && mapped.stream().noneMatch(variable.asPredicate())) {
                    String message = "{" + read + "} is not a variable of " + String.join(" or ", mapped);
                    problems.add(new RuleProblem(rule.origin(), rule.name(), "key", message));
                }
            }
        }
        InvalidConfigurationException.throwIfAny(problems);
    }

    /** Spring Data REST's mappings are no beans: one bean iterates over them. */
    private static List<RequestMappingInfoHandlerMapping> mappings(Iterable<?> candidates) {
        List<RequestMappingInfoHandlerMapping> found = new ArrayList<>();
        for (Object candidate : candidates) {
            if (candidate instanceof RequestMappingInfoHandlerMapping mapping) {
                found.add(mapping);
            } else if (candidate instanceof Iterable<?> delegates) {
                found.addAll(mappings(delegates));
            }
        }
        return found;
    }

    private static Class<?> targetType(HandlerMethod handler, ConfigurableListableBeanFactory beans) {
        Class<?> type = handler.getBean() instanceof String name
                ? AnnotationRules.targetClass(beans, name)
                : AopProxyUtils.ultimateTargetClass(handler.getBean());
        return type == null ? handler.getBeanType() : type;
    }
}
