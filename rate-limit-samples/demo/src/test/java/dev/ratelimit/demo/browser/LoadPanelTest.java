package dev.ratelimit.demo.browser;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.internal.shedding.LoadShedder;
import dev.ratelimit.internal.shedding.Priority;
import dev.ratelimit.internal.shedding.Ticket;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.springframework.context.annotation.Bean;

/** What an operator sees of an overload. The shedder is real, and the test moves its clock. */
class LoadPanelTest {
    private static final int THREADS = 10;
    private static final AtomicLong NANOS = new AtomicLong();

    static class Small {
        @Bean
        LoadShedder shedder() {
            return new LoadShedder(NANOS::get, THREADS, false, 1);
        }
    }

    private static List<Ticket> admit(LoadShedder shedder, int requests) {
        return Stream.generate(() -> shedder.tryAdmit("work", Priority.CRITICAL, () -> "test"))
                .limit(requests)
                .toList();
    }

    @Test
    void showsTheLimitWhatIsInProgressAndWhatWasShed() throws IOException {
        try (Browser browser = new Browser();
                Demo demo = new Demo(List.of(Small.class), "rate-limit.shedding.enabled=true")) {
            browser.open(demo.dashboard());
            browser.awaitText("#shedding", "Calm");
            browser.awaitText("#load-limit", "None yet");

            LoadShedder shedder = demo.bean(LoadShedder.class);
            admit(shedder, THREADS);
            for (int i = 0; i < 200 && !shedder.isOverloaded(); i++) {
                List<Ticket> brief = admit(shedder, 2);
                NANOS.addAndGet(LoadShedder.TICK.toNanos());
                brief.forEach(ticket -> ticket.end(Ticket.Result.SUCCEEDED));
            }
            assertThat(demo.get("/api/invoices", "acme", "ann")).isEqualTo(503);

            browser.awaitText("#notices", "Overloaded");
            browser.awaitText("#load-limit", String.valueOf(shedder.limit().orElseThrow()));
            browser.awaitText("#shedding [data-count=inProgress]", String.valueOf(THREADS));
            browser.awaitText("#shedding [data-count=shed]", "1");
            assertThat(browser.fitsWidth("overload", 360)).isTrue();
            assertThat(browser.fitsWidth("overload", 1440)).isTrue();
        }
    }
}
