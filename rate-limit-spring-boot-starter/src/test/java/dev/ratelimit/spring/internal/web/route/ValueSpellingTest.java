package dev.ratelimit.spring.internal.web.route;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.internal.argument.ValueText;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.springframework.core.convert.TypeDescriptor;
import org.springframework.format.support.DefaultFormattingConversionService;

class ValueSpellingTest {

    private static String spelling(Class<?> type, String sent) {
        return new ValueSpelling(TypeDescriptor.valueOf(type), new DefaultFormattingConversionService()).apply(sent);
    }

    @Test
    void aPaddedValueKeepsItsKey() {
        assertThat(spelling(Long.class, "0".repeat(5000) + "42")).isEqualTo("42");
        assertThat(spelling(BigInteger.class, "-0x" + "0 ".repeat(5000) + "2a")).isEqualTo("-42");
        assertThat(spelling(Boolean.class, " ".repeat(5000) + "yes")).isEqualTo("true");
    }

    @Test
    void valuesThatAreTooLongToConvertShareOneKey() {
        assertThat(spelling(BigInteger.class, "7".repeat(1000))).isEqualTo("7".repeat(1000));
        assertThat(spelling(BigInteger.class, "7".repeat(1001))).isEqualTo("too-long");
        assertThat(spelling(BigDecimal.class, "1." + "0".repeat(2000))).isEqualTo("too-long");
        assertThat(spelling(Boolean.class, "Σ".repeat(1001))).isEqualTo("too-long");
    }

    @Test
    void aDecimalIsWrittenAsTheJdkStripsIt() {
        Random random = new Random(21);
        for (int i = 0; i < 2000; i++) {
            BigDecimal number = BigDecimal.valueOf(
                    (random.nextInt(41) - 20) * (long) Math.pow(10, random.nextInt(6)), random.nextInt(17) - 8);
            assertThat(ValueText.of(number))
                    .isEqualTo(number.stripTrailingZeros().toPlainString());
        }
    }
}
