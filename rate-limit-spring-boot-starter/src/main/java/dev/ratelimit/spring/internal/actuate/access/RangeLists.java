package dev.ratelimit.spring.internal.actuate.access;

import dev.ratelimit.internal.json.Json;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.SequenceInputStream;
import java.lang.reflect.Type;
import java.nio.charset.StandardCharsets;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.springframework.core.MethodParameter;
import org.springframework.http.HttpHeaders;
import org.springframework.http.HttpInputMessage;
import org.springframework.http.converter.HttpMessageConverter;
import org.springframework.web.bind.annotation.ControllerAdvice;
import org.springframework.web.context.request.RequestContextHolder;
import org.springframework.web.context.request.ServletRequestAttributes;
import org.springframework.web.servlet.mvc.method.annotation.RequestBodyAdviceAdapter;

/**
 * Lets a denial give its ranges as a JSON array. Actuator takes only texts for an operation's parameters, and would answer an array
 * with a 400 that does not say why, so the array is joined before it reads the body.
 */
@ControllerAdvice
public final class RangeLists extends RequestBodyAdviceAdapter {

    /** Enough for the most ranges that can be denied. A larger body is left as it is. */
    private static final int MOST_BYTES = 1 << 20;

    /** The application's own handlers are left alone. */
    @Override
    public boolean supports(MethodParameter parameter, Type type, Class<? extends HttpMessageConverter<?>> converter) {
        return parameter.getDeclaringClass().getName().startsWith("org.springframework.boot.")
                && RequestContextHolder.getRequestAttributes() instanceof ServletRequestAttributes current
                && current.getRequest().getRequestURI().matches(".*/(clear-)?deny");
    }

    @Override
    public HttpInputMessage beforeBodyRead(
            HttpInputMessage message,
            MethodParameter parameter,
            Type type,
            Class<? extends HttpMessageConverter<?>> converter)
            throws IOException {
        InputStream rest = message.getBody();
        InputStream body = new SequenceInputStream(new ByteArrayInputStream(joined(rest.readNBytes(MOST_BYTES))), rest);
        return new HttpInputMessage() {
            @Override
            public InputStream getBody() {
                return body;
            }

            @Override
            public HttpHeaders getHeaders() {
                return message.getHeaders();
            }
        };
    }

    private static byte[] joined(byte[] body) {
        try {
            if (Json.parse(new String(body, StandardCharsets.UTF_8)) instanceof Map<?, ?> fields
                    && fields.get("ips") instanceof List<?> ranges) {
                Map<Object, Object> changed = new LinkedHashMap<>(fields);
                changed.put("ips", ranges.stream().map(String::valueOf).collect(Collectors.joining(",")));
                return Json.write(changed).getBytes(StandardCharsets.UTF_8);
            }
            return body;
        } catch (IllegalArgumentException leftForActuatorToRefuse) {
            return body;
        }
    }
}
