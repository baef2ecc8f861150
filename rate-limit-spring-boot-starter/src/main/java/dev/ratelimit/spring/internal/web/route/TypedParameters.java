package dev.ratelimit.spring.internal.web.route;

import dev.ratelimit.internal.template.Placeholder;
import java.lang.reflect.Method;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;
import org.springframework.context.ApplicationContext;
import org.springframework.core.DefaultParameterNameDiscoverer;
import org.springframework.core.MethodParameter;
import org.springframework.core.convert.ConversionService;
import org.springframework.core.convert.TypeDescriptor;
import org.springframework.web.bind.annotation.CookieValue;
import org.springframework.web.bind.annotation.PathVariable;
import org.springframework.web.bind.annotation.RequestHeader;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.support.ConfigurableWebBindingInitializer;
import org.springframework.web.method.HandlerMethod;
import org.springframework.web.servlet.mvc.method.RequestMappingInfoHandlerMapping;
import org.springframework.web.servlet.mvc.method.annotation.RequestMappingHandlerAdapter;

/** Knows which values of a request each handler method takes as something other than text. */
final class TypedParameters {

    private record Handler(Class<?> type, Method method) {}

    private final @Nullable ConversionService conversions;
    private final Map<Handler, Map<String, UnaryOperator<String>>> byHandler = new ConcurrentHashMap<>();
    private final Set<String> sources = new HashSet<>();
    private final boolean anyVariable;

    TypedParameters(ApplicationContext context) {
        conversions = context.getBeanProvider(RequestMappingHandlerAdapter.class)
                .orderedStream()
                .map(RequestMappingHandlerAdapter::getWebBindingInitializer)
                .filter(ConfigurableWebBindingInitializer.class::isInstance)
                .map(initializer -> ((ConfigurableWebBindingInitializer) initializer).getConversionService())
                .filter(Objects::nonNull)
                .findFirst()
                .orElse(null);
        context.getBeanProvider(RequestMappingInfoHandlerMapping.class).stream()
                .flatMap(mapping -> mapping.getHandlerMethods().values().stream())
                .forEach(handler -> sources.addAll(of(handler).keySet()));
        anyVariable = sources.stream().anyMatch(source -> source.startsWith(Route.source(Placeholder.Kind.VAR, "")));
    }

    /** A rule's own path may give a variable another name than the handler does. */
    boolean converts(Placeholder placeholder) {
        return switch (placeholder.kind()) {
            case VAR, PATH -> anyVariable;
            case HEADER, PARAM, FORM, COOKIE -> sources.contains(Route.source(placeholder.kind(), placeholder.name()));
            default -> false;
        };
    }

    Map<String, UnaryOperator<String>> of(HandlerMethod handler) {
        return byHandler.computeIfAbsent(new Handler(handler.getBeanType(), handler.getMethod()), first -> {
            Map<String, UnaryOperator<String>> spellings = new HashMap<>();
            for (MethodParameter declared : handler.getMethodParameters()) {
                MethodParameter parameter = declared.clone();
                parameter.initParameterNameDiscovery(new DefaultParameterNameDiscoverer());
                TypeDescriptor type = new TypeDescriptor(parameter.nestedIfOptional());
                if (ValueSpelling.supports(type.getObjectType())) {
                    spellings.putIfAbsent(source(parameter), new ValueSpelling(type, conversions));
                }
            }
            return Map.copyOf(spellings);
        });
    }

    private static String source(MethodParameter parameter) {
        PathVariable variable = parameter.getParameterAnnotation(PathVariable.class);
        if (variable != null) {
            return source(Placeholder.Kind.VAR, variable.name(), parameter);
        }
        RequestHeader header = parameter.getParameterAnnotation(RequestHeader.class);
        if (header != null) {
            return source(Placeholder.Kind.HEADER, header.name(), parameter);
        }
        CookieValue cookie = parameter.getParameterAnnotation(CookieValue.class);
        if (cookie != null) {
            return source(Placeholder.Kind.COOKIE, cookie.name(), parameter);
        }
        // A simple type with no annotation is a request parameter too.
        RequestParam param = parameter.getParameterAnnotation(RequestParam.class);
        return source(Placeholder.Kind.PARAM, param == null ? "" : param.name(), parameter);
    }

    private static String source(Placeholder.Kind kind, String name, MethodParameter parameter) {
        return Route.source(kind, name.isEmpty() ? Objects.requireNonNullElse(parameter.getParameterName(), "") : name);
    }
}
