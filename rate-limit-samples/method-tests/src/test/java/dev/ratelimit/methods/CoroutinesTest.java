package dev.ratelimit.methods;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.testing.TestApp;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

class CoroutinesTest {

    private static TestApp app;

    @BeforeAll
    static void start() {
        app = TestApp.start("rate-limit.trusted-proxies: 127.0.0.1", Lookups.class, Coroutines.class);
    }

    @AfterAll
    static void stop() {
        app.close();
    }

    @Test
    void aFailureAfterSuspendingCountsAndARejectedBodyNeverRuns() {
        assertThat(app.bean(Coroutines.class).guesses(true, true, true, false, false, true))
                .containsExactly("right", "right", "right", "failed", "failed", "rejected");
        assertThat(app.bean(Lookups.class).getGuesses()).hasValue(5);
    }

    @Test
    void thePermitIsHeldWhileSuspendedAndComesBackOnCancellation() {
        assertThat(app.bean(Coroutines.class).whileAnotherRunsAndAfterItIsCancelled())
                .containsExactly("rejected", "kotlin.Unit", "kotlin.Unit");
    }

    @Test
    void eachCollectionOfAFlowPays() {
        assertThat(app.bean(Coroutines.class).collections())
                .containsExactly("[1, 2]", "[1, 2]", "rejected", "[3, 4]", "rejected");
    }

    @Test
    void theKeyIsTheRequestsUntilTheCoroutineLeavesItAndThenThereIsAWarning() {
        assertThat(app.statuses(2, "/before", "X-Forwarded-For: 192.0.2.1")).containsExactly(200, 429);
        assertThat(app.get("/before", "X-Forwarded-For: 192.0.2.2").status()).isEqualTo(200);
        assertThat(Applications.warnings(app.context())).isEmpty();

        app.get("/after");
        assertThat(Applications.warnings(app.context()))
                .singleElement()
                .asString()
                .contains("afterSuspending", "without a request");
    }
}
