package dev.ratelimit.spring.internal.web.json;

import dev.ratelimit.spring.internal.compat.Jackson3Converters;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.springframework.context.ApplicationContext;
import org.springframework.http.MediaType;
import org.springframework.http.converter.HttpMessageConverter;
import org.springframework.http.converter.json.AbstractJackson2HttpMessageConverter;
import org.springframework.web.servlet.mvc.method.annotation.RequestMappingHandlerAdapter;

/** Finds the mapper that reads a {@code @RequestBody}, so that all its settings hold however they were made. */
final class MvcDialects {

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
        Object jackson3 = Jackson3Converters.mapperOf(converter);
        if (jackson3 != null) {
            return Jackson3Dialect.of(jackson3);
        }
        return converter instanceof AbstractJackson2HttpMessageConverter jackson2
                ? Jackson2Mappers.dialect(jackson2.getObjectMapper())
                : null;
    }
}
