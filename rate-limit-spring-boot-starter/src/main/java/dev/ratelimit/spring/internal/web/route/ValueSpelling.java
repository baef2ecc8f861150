package dev.ratelimit.spring.internal.web.route;

import dev.ratelimit.spring.internal.argument.ValueText;
import java.time.temporal.TemporalAccessor;
import java.time.temporal.TemporalAmount;
import java.util.Currency;
import java.util.Date;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.UUID;
import java.util.function.UnaryOperator;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.SimpleTypeConverter;
import org.springframework.context.i18n.LocaleContext;
import org.springframework.context.i18n.LocaleContextHolder;
import org.springframework.context.i18n.SimpleLocaleContext;
import org.springframework.core.convert.ConversionService;
import org.springframework.core.convert.TypeDescriptor;
import org.springframework.format.annotation.DateTimeFormat;
import org.springframework.util.StringUtils;

/** Converts a text as the application does for one parameter, and writes the value in one way. */
final class ValueSpelling implements UnaryOperator<String> {

    private static final List<Class<?>> VALUES = List.of(
            Number.class,
            Boolean.class,
            UUID.class,
            TemporalAccessor.class,
            TemporalAmount.class,
            Date.class,
            Currency.class);
    private static final LocaleContext ONE_LOCALE = new SimpleLocaleContext(Locale.US);

    /** Converting a number or a boolean takes quadratic time. Jackson stops at the same length. */
    private static final int MAX_LENGTH = 1000;
    /** All longer values share this spelling, so that making a value long does not buy a budget for each length. */
    private static final String TOO_LONG = "too-long";

    private static final Pattern LEADING_ZEROS = Pattern.compile("^([+-]?(?:0[xX]|#)?)0{3,}+");

    private final TypeDescriptor type;
    private final @Nullable ConversionService conversions;

    ValueSpelling(TypeDescriptor type, @Nullable ConversionService conversions) {
        this.type = type;
        this.conversions = conversions;
    }

    /** Only enums and the JDK's plain values: a converter to any other type may load an entity. */
    static boolean supports(Class<?> type) {
        return type.isEnum()
                || (type.getName().startsWith("java.")
                        && VALUES.stream().anyMatch(value -> value.isAssignableFrom(type)));
    }

    @Override
    public String apply(String sent) {
        String text = sent.length() <= MAX_LENGTH ? sent : withoutPadding(sent);
        if (text.length() > MAX_LENGTH) {
            return TOO_LONG;
        }
        Object value = read(text);
        if (value == null) {
            return sent;
        }
        String plain = ValueText.of(value);
        // Otherwise each Accept-Language would have a spelling of its own.
        LocaleContext callers = LocaleContextHolder.getLocaleContext();
        LocaleContextHolder.setLocaleContext(ONE_LOCALE);
        try {
            if (!hasOwnDateFormat(value) && meansTheSame(plain, plain)) {
                return plain;
            }
            // The application's own format is the one that its clients use.
            String printed = print(value);
            return printed != null && meansTheSame(printed, plain) ? printed : plain;
        } finally {
            LocaleContextHolder.setLocaleContext(callers);
        }
    }

    /** Drops what Spring's converters pass over, so that a padded value still has the key of the plain one. */
    private String withoutPadding(String sent) {
        if (!Number.class.isAssignableFrom(type.getObjectType())) {
            return sent.trim();
        }
        return LEADING_ZEROS.matcher(StringUtils.trimAllWhitespace(sent)).replaceFirst(start -> start.group(1) + "00");
    }

    /** Spring reads ISO dates whatever the format is, and with none it prints them as the locale does. */
    private boolean hasOwnDateFormat(Object value) {
        if (!(value instanceof TemporalAccessor || value instanceof Date)) {
            return false;
        }
        LocaleContextHolder.setLocale(Locale.GERMANY);
        String elsewhere = print(value);
        LocaleContextHolder.setLocaleContext(ONE_LOCALE);
        return type.hasAnnotation(DateTimeFormat.class) || Objects.equals(elsewhere, print(value));
    }

    private @Nullable String print(Object value) {
        try {
            return conversions == null
                    ? null
                    : (String) conversions.convert(value, type, TypeDescriptor.valueOf(String.class));
        } catch (RuntimeException unprintable) {
            return null;
        }
    }

    private boolean meansTheSame(String text, String plain) {
        Object value = read(text);
        return value != null && ValueText.of(value).equals(plain);
    }

    private @Nullable Object read(String text) {
        SimpleTypeConverter converter = new SimpleTypeConverter();
        converter.setConversionService(conversions);
        try {
            return converter.convertIfNecessary(text, type.getType(), type);
        } catch (RuntimeException refusedByTheHandlerToo) {
            return null;
        }
    }
}
