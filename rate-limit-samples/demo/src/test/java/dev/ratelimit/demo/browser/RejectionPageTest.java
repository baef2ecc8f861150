package dev.ratelimit.demo.browser;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.ManualClock;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Test;

class RejectionPageTest {

    @Test
    void aPersonGetsAPageThatFitsAPhoneAndAScriptStillGetsJson() throws IOException {
        try (Browser browser = new Browser();
                Demo demo = new Demo(List.of(ManualClock.class))) {
            for (int i = 0; i < 6; i++) {
                browser.open(demo.url("/api/invoices"));
            }

            browser.awaitText(
                    "body", "Too Many Requests", "The rate limit is exceeded. Please try again in 12 seconds.");
            assertThat(browser.fitsWidth("rejection", 1280)).isTrue();
            assertThat(browser.fitsWidth("rejection", 360)).isTrue();
            assertThat(browser.run("return fetch(location.href).then(reply => reply.json()).then(body => body.reason)"))
                    .isEqualTo("rate");
        }
    }
}
