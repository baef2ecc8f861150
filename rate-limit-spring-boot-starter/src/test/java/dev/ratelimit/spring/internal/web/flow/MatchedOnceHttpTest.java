package dev.ratelimit.spring.internal.web.flow;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.RequestPlaceholder;
import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.spring.testing.TestApp;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.springframework.context.annotation.Bean;

class MatchedOnceHttpTest {

    private static final AtomicInteger ASKED = new AtomicInteger();

    static class Beans {

        @Bean
        RequestPlaceholder member() {
            return request -> "member " + ASKED.incrementAndGet();
        }
    }

    @Test
    void theLimitersOwnInterceptorsAreNotTakenForALateLogin() {
        try (TestApp app = TestApp.start(
                "rate-limit.rules: [{limit: 5/1h, bucket-key: '{client}{member}'}]", Beans.class, Echo.class)) {
            assertThat(app.statuses(3, "/anonymous")).containsOnly(200);
            assertThat(ASKED).hasValue(3);
        }
    }
}
