package dev.ratelimit.spring;

import static org.springframework.test.web.servlet.request.MockMvcRequestBuilders.get;
import static org.springframework.test.web.servlet.result.MockMvcResultMatchers.status;

import dev.ratelimit.ManualClock;
import dev.ratelimit.spring.testing.TestApp;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.springframework.beans.factory.annotation.Autowired;
import org.springframework.boot.SpringBootConfiguration;
import org.springframework.boot.test.autoconfigure.web.servlet.WebMvcTest;
import org.springframework.context.annotation.Bean;
import org.springframework.test.web.servlet.MockMvc;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;

@WebMvcTest(properties = {"rate-limit.rules[0].limit=2/1h", "spring.autoconfigure.exclude=" + TestApp.NO_SECURITY})
class SliceTest {

    @SpringBootConfiguration
    @RestController
    static class Application {
        @RateLimited("1/1m")
        @GetMapping("/")
        void index() {}

        @Bean
        ManualClock clock() {
            return new ManualClock();
        }
    }

    @Test
    void rulesAndAnnotationsApplyInAWebSlice(@Autowired MockMvc mvc, @Autowired ManualClock clock) throws Exception {
        mvc.perform(get("/")).andExpect(status().isOk());
        mvc.perform(get("/")).andExpect(status().isTooManyRequests());
        clock.advance(Duration.ofMinutes(1));
        mvc.perform(get("/")).andExpect(status().isTooManyRequests());
        clock.advance(Duration.ofMinutes(30));
        mvc.perform(get("/")).andExpect(status().isOk());
    }
}
