package dev.ratelimit.methods;

import static org.springframework.test.web.servlet.request.MockMvcRequestBuilders.get;
import static org.springframework.test.web.servlet.result.MockMvcResultMatchers.status;

import dev.ratelimit.spring.RateLimited;
import org.junit.jupiter.api.Test;
import org.springframework.beans.factory.annotation.Autowired;
import org.springframework.boot.SpringBootConfiguration;
import org.springframework.boot.webmvc.test.autoconfigure.WebMvcTest;
import org.springframework.test.context.bean.override.mockito.MockitoBean;
import org.springframework.test.web.servlet.MockMvc;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;

/** A slice has no class proxies by default, and mocks where the services were. */
@WebMvcTest
class WebSliceTest {

    interface Mail {
        @RateLimited(value = "1/1h", key = "{arg.address}")
        void send(String address);
    }

    @RateLimited(value = "1/1h", key = "{arg.number}")
    interface Texts {
        void send(String number);
    }

    interface Codes {
        void send(String to);
    }

    @SpringBootConfiguration
    @RestController
    static class Application implements Codes {
        @Override
        @GetMapping("/codes")
        @RateLimited(value = "1/1h", key = "{arg.to}")
        public void send(String to) {}
    }

    @MockitoBean
    Mail mail;

    @MockitoBean
    Texts texts;

    @Test
    void startsAndLimitsAControllerThatHasAnInterface(@Autowired MockMvc mvc) throws Exception {
        mvc.perform(get("/codes?to=a")).andExpect(status().isOk());
        mvc.perform(get("/codes?to=a")).andExpect(status().isTooManyRequests());
        mvc.perform(get("/codes?to=b")).andExpect(status().isOk());
    }
}
