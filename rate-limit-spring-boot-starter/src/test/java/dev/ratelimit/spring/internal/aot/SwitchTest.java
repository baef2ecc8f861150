package dev.ratelimit.spring.internal.aot;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.springframework.mock.env.MockEnvironment;

class SwitchTest {

    @ParameterizedTest
    @CsvSource({"off, false", "0, false", "No, false", "' false ', false", "on, true", "1, true", "YES, true"})
    void isReadAsBootBindsIt(String written, boolean on) {
        MockEnvironment environment = new MockEnvironment()
                .withProperty("rate-limit.enabled", written)
                .withProperty("rate-limit.api.enabled", written);
        assertThat(Switch.values())
                .allSatisfy(one -> assertThat(one.isOn(environment)).isEqualTo(on));
    }

    @Test
    void anEmptyValueLeavesTheDefault() {
        MockEnvironment environment =
                new MockEnvironment().withProperty("rate-limit.enabled", "").withProperty("rate-limit.api.enabled", "");
        assertThat(Switch.LIMITING.isOn(environment)).isTrue();
        assertThat(Switch.API.isOn(environment)).isFalse();
    }

    @Test
    void anyOtherWordIsAMistakeThatNamesTheSetting() {
        assertThatThrownBy(() -> Switch.API.isOn(new MockEnvironment().withProperty("rate-limit.api.enabled", "ture")))
                .hasMessageContaining("rate-limit.api.enabled")
                .rootCause()
                .hasMessageContaining("ture");
    }
}
