package dev.ratelimit.replay.buffer;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ratelimit.replay.console.ReplayException;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class HandoffTest {

    @Test
    void keepsTheOrderAndLosesNothing() {
        List<Integer> consumed = new ArrayList<>();
        try (Handoff<Integer> handoff = new Handoff<>(consumed::add)) {
            IntStream.range(0, 10_001).forEach(handoff::add);
        }
        assertThat(consumed).isEqualTo(IntStream.range(0, 10_001).boxed().toList());
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 100_000})
    void throwsWhatTheConsumerThrew(int items) {
        assertThatThrownBy(() -> {
                    try (Handoff<Integer> handoff = new Handoff<>(item -> {
                        throw new ReplayException("disk full");
                    })) {
                        IntStream.range(0, items).forEach(handoff::add);
                    }
                })
                .isInstanceOf(ReplayException.class)
                .hasMessage("disk full");
    }
}
