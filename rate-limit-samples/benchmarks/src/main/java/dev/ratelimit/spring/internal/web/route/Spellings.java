package dev.ratelimit.spring.internal.web.route;

import java.util.function.UnaryOperator;
import org.jspecify.annotations.NullMarked;
import org.springframework.core.convert.TypeDescriptor;
import org.springframework.format.support.DefaultFormattingConversionService;

/** Lets the benchmark reach the starter's spelling of a handler's parameter, which is private to this package. */
@NullMarked
public final class Spellings {

    private Spellings() {}

    public static UnaryOperator<String> of(Class<?> type) {
        return new ValueSpelling(TypeDescriptor.valueOf(type), new DefaultFormattingConversionService());
    }
}
