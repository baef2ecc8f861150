package dev.ratelimit.demo;

import static org.springframework.test.web.servlet.request.MockMvcRequestBuilders.get;
import static org.springframework.test.web.servlet.result.MockMvcResultMatchers.header;
import static org.springframework.test.web.servlet.result.MockMvcResultMatchers.status;

import dev.ratelimit.ManualClock;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.springframework.beans.factory.annotation.Autowired;
import org.springframework.boot.test.context.SpringBootTest;
import org.springframework.boot.webmvc.test.autoconfigure.AutoConfigureMockMvc;
import org.springframework.context.annotation.Import;
import org.springframework.test.web.servlet.MockMvc;

@SpringBootTest
@AutoConfigureMockMvc
@Import(ManualClock.class)
class InvoiceLimitTest {

    @Test
    void theSixthRequestWaitsForAToken(@Autowired MockMvc mvc, @Autowired ManualClock clock) throws Exception {
        for (int i = 0; i < 5; i++) {
            mvc.perform(get("/api/invoices")).andExpect(status().isOk());
        }
        mvc.perform(get("/api/invoices"))
                .andExpect(status().isTooManyRequests())
                .andExpect(header().string("Retry-After", "12"));

        clock.advance(Duration.ofSeconds(12));
        mvc.perform(get("/api/invoices")).andExpect(status().isOk());
    }
}
