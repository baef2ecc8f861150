package dev.ratelimit.spring.internal.web.json;

import com.fasterxml.jackson.databind.DeserializationConfig;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.MapperFeature;
import com.fasterxml.jackson.databind.ObjectMapper;

/** Apart from {@link Jackson2Dialect}, which also serves where there is no mapper on the class path. */
final class Jackson2Mappers {

    private Jackson2Mappers() {}

    static Dialect dialect(Object jackson2Mapper) {
        ObjectMapper mapper = (ObjectMapper) jackson2Mapper;
        DeserializationConfig config = mapper.getDeserializationConfig();
        return new Jackson2Dialect(
                mapper.getFactory(),
                config.isEnabled(DeserializationFeature.UNWRAP_SINGLE_VALUE_ARRAYS),
                config.isEnabled(MapperFeature.ACCEPT_CASE_INSENSITIVE_PROPERTIES) ? config.getLocale() : null);
    }
}
