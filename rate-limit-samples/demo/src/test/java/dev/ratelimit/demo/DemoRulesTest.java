package dev.ratelimit.demo;

import static org.assertj.core.api.Assertions.assertThat;
import static org.springframework.test.web.servlet.request.MockMvcRequestBuilders.get;
import static org.springframework.test.web.servlet.request.MockMvcRequestBuilders.post;
import static org.springframework.test.web.servlet.result.MockMvcResultMatchers.header;

import dev.ratelimit.ManualClock;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.springframework.beans.factory.annotation.Autowired;
import org.springframework.boot.webmvc.test.autoconfigure.WebMvcTest;
import org.springframework.context.annotation.Import;
import org.springframework.test.web.servlet.MockMvc;
import org.springframework.test.web.servlet.request.MockHttpServletRequestBuilder;

@WebMvcTest
@Import(ManualClock.class)
class DemoRulesTest {

    @Autowired
    private MockMvc mvc;

    private List<Integer> statuses(int times, MockHttpServletRequestBuilder request) throws Exception {
        List<Integer> statuses = new ArrayList<>();
        for (int i = 0; i < times; i++) {
            statuses.add(mvc.perform(request).andReturn().getResponse().getStatus());
        }
        return statuses;
    }

    private static MockHttpServletRequestBuilder as(String tenant, String user, MockHttpServletRequestBuilder request) {
        return request.header("X-Tenant", tenant).header("X-User", user);
    }

    @Test
    void eachUserHasOneBudgetOverAllPathsAndTheShadowRuleRejectsNoOne() throws Exception {
        assertThat(statuses(4, as("acme", "ann", get("/api/search")))).containsOnly(200);
        assertThat(statuses(2, as("acme", "ann", get("/api/invoices")))).containsExactly(200, 429);
        assertThat(statuses(1, as("acme", "bob", get("/api/invoices")))).containsExactly(200);
        assertThat(statuses(10, as("globex", "ann", get("/api/invoices")))).containsOnly(200);
    }

    @Test
    void aTenantSharesItsReports() throws Exception {
        assertThat(statuses(2, as("initech", "ann", post("/api/reports")))).containsOnly(200);
        assertThat(statuses(1, as("initech", "bob", post("/api/reports")))).containsExactly(429);
    }

    @Test
    void onlyWrongPasswordsCountAndTooManyBan() throws Exception {
        assertThat(statuses(10, post("/login?username=ann&password=demo"))).containsOnly(200);
        assertThat(statuses(6, post("/login?username=ann&password=x"))).containsExactly(401, 401, 401, 401, 401, 429);
        mvc.perform(post("/login?username=ann&password=demo")).andExpect(header().string("Retry-After", "900"));
    }
}
