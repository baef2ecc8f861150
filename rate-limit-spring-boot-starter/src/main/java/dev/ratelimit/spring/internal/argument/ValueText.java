package dev.ratelimit.spring.internal.argument;

import java.math.BigDecimal;
import java.net.InetAddress;
import java.net.URI;
import java.net.URL;
import java.nio.file.Path;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.OffsetDateTime;
import java.time.ZoneId;
import java.time.format.DateTimeFormatter;
import java.time.temporal.TemporalAccessor;
import java.time.temporal.TemporalAmount;
import java.util.Currency;
import java.util.Date;
import java.util.List;
import java.util.Locale;
import java.util.UUID;

/** Writes a value for a key, so that equal values have one text, on each instance and after each restart. */
public final class ValueText {

    private static final List<Class<?>> JDK_VALUES = List.of(
            Number.class,
            Boolean.class,
            Character.class,
            UUID.class,
            TemporalAccessor.class,
            TemporalAmount.class,
            ZoneId.class,
            Date.class,
            Currency.class,
            Locale.class,
            URI.class,
            URL.class,
            InetAddress.class,
            Path.class);

    /** Written out in full, {@code 1e999999999} would fill the heap. */
    private static final int MAX_PLAIN_SCALE = 100;

    private ValueText() {}

    /** Any other type's {@code toString} may show an identity, or fields that nobody meant to store. */
    static boolean isStable(Class<?> type) {
        if (type.isPrimitive() || CharSequence.class.isAssignableFrom(type) || Enum.class.isAssignableFrom(type)) {
            return true;
        }
        if (type.getName().startsWith("java.") || type.getName().startsWith("sun.")) {
            for (Class<?> value : JDK_VALUES) {
                if (value.isAssignableFrom(type)) {
                    return true;
                }
            }
        }
        return false;
    }

    public static String of(Object value) {
        if (value instanceof Enum<?> constant) {
            return constant.name();
        }
        if (value instanceof BigDecimal
                || ((value instanceof Double || value instanceof Float)
                        && Double.isFinite(((Number) value).doubleValue()))) {
            BigDecimal number = value instanceof BigDecimal exact ? exact : new BigDecimal(value.toString());
            return Math.abs((long) number.scale()) > MAX_PLAIN_SCALE + (long) number.precision()
                    ? Double.toString(number.doubleValue())
                    : withoutTrailingZeros(number.toPlainString());
        }
        // Their own toString drops seconds that are zero.
        if (value instanceof LocalDateTime time) {
            return DateTimeFormatter.ISO_LOCAL_DATE_TIME.format(time);
        }
        if (value instanceof OffsetDateTime time) {
            return DateTimeFormatter.ISO_OFFSET_DATE_TIME.format(time);
        }
        if (value instanceof LocalTime time) {
            return DateTimeFormatter.ISO_LOCAL_TIME.format(time);
        }
        if (value instanceof InetAddress address) {
            // Its toString has a host name once someone has looked that up.
            return address.getHostAddress();
        }
        return value.getClass() == Date.class ? ((Date) value).toInstant().toString() : value.toString();
    }

    /** {@code stripTrailingZeros} divides the whole number once for each zero, which takes quadratic time. */
    private static String withoutTrailingZeros(String plain) {
        int point = plain.indexOf('.');
        if (point < 0) {
            return plain;
        }
        int end = plain.length();
        while (plain.charAt(end - 1) == '0') {
            end--;
        }
        return plain.substring(0, end == point + 1 ? point : end);
    }
}
