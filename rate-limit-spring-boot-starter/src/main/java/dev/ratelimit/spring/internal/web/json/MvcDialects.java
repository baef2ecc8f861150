package dev.ratelimit.spring.internal.web.json;

import java.lang.reflect.Method;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.springframework.context.ApplicationContext;
import org.springframework.http.MediaType;
import org.springframework.http.converter.HttpMessageConverter;
import org.springframework.http.converter.json.AbstractJackson2HttpMessageConverter;
import org.springframework.util.ClassUtils;
import org.springframework.util.ReflectionUtils;
import org.springframework.web.servlet.mvc.method.annotation.RequestMappingHandlerAdapter;

/** Finds the mapper that reads a {@code @RequestBody}, so that all its settings hold however they were made. */
final class MvcDialects {

    private static final String JACKSON_3_CONVERTER =
            "org.springframework.http.converter.AbstractJacksonHttpMessageConverter";

    private MvcDialects() {}

    /** Returns null if Jackson does not read the application's JSON. */
    static @Nullable Dialect find(ApplicationContext context) {
        Map<String, RequestMappingHandlerAdapter> adapters = context.getBeansOfType(RequestMappingHandlerAdapter.class);
        RequestMappingHandlerAdapter adapter = adapters.get("requestMappingHandlerAdapter");
        if (adapter == null) {
            return null;
        }
        for (HttpMessageConverter<?> converter : adapter.getMessageConverters()) {
            Dialect dialect = converter.canRead(Map.class, MediaType.APPLICATION_JSON) ? of(converter) : null;
            if (dialect != null) {
                return dialect;
            }
        }
        return null;
    }

    private static @Nullable Dialect of(HttpMessageConverter<?> converter) {
        for (Class<?> type = converter.getClass(); type != null; type = type.getSuperclass()) {
            if (type.getName().equals(JACKSON_3_CONVERTER)) {
                Method getter = ClassUtils.getMethod(type, "getMapper");
                return Jackson3Dialect.of(Objects.requireNonNull(ReflectionUtils.invokeMethod(getter, converter)));
            }
        }
        return converter instanceof AbstractJackson2HttpMessageConverter jackson2
                ? Jackson2Mappers.dialect(jackson2.getObjectMapper())
                : null;
    }
}
