package dev.ratelimit.spring.internal.compat;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.testing.Linkage;
import java.io.IOException;
import org.junit.jupiter.api.Test;

/** Its name has it run on Boot 4 too. */
class LinkageHttpTest {

    @Test
    void everyMethodThatTheStarterCallsExists() throws IOException {
        assertThat(Linkage.brokenCalls()).isEmpty();
    }
}
