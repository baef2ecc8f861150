package dev.ratelimit.internal.json;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import java.math.BigDecimal;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class JsonTest {

    @Test
    void everyKindOfValueIsRead() {
        assertThat(Json.parse("\uFEFF {\"a\":\t[true, false, null, -1.5e2, 0, \"\\/\\n\\u00e9\"], \"b\": {}}\r\n"))
                .isEqualTo(Map.of(
                        "a",
                        Arrays.asList(true, false, null, new BigDecimal("-1.5e2"), BigDecimal.ZERO, "/\né"),
                        "b",
                        Map.of()));
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "",
                "{",
                "[1,]",
                "{\"a\":1,\"a\":2}",
                "{a:1}",
                "01",
                "1.",
                "-",
                "1e9999",
                "\"\\x\"",
                "\"\\u12\"",
                "\"a\nb\"",
                "\"\\",
                "nul",
                "1 2",
                "'a'"
            })
    void anythingElseIsRefused(String text) {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> Json.parse(text))
                .withMessageStartingWith("not valid JSON");
    }

    @Test
    void deepNestingAndLongNumbersAreRefused() {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> Json.parse("[".repeat(100_000)))
                .withMessageContaining("nesting");
        assertThatIllegalArgumentException()
                .isThrownBy(() -> Json.parse("9".repeat(100_000)))
                .withMessageContaining("64");
    }

    @Test
    void anyTextIsWrittenAsHarmlessAsciiAndReadBack() {
        Random random = new Random(3);
        for (int i = 0; i < 2000; i++) {
            StringBuilder text = new StringBuilder();
            random.ints(20, 0, i % 2 == 0 ? 0x80 : 0x10000).forEach(c -> text.append((char) c));
            Object value = Map.of(text.toString(), List.of(text.toString()));

            assertThat(Json.write(value)).matches("[ -~&&[^<>&]]*");
            assertThat(Json.parse(Json.write(value))).isEqualTo(value);
        }
    }
}
