package dev.ratelimit.spring.internal.api;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.RateLimiter;
import dev.ratelimit.memory.MemoryRateLimiter;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.springframework.boot.autoconfigure.AutoConfigurations;
import org.springframework.boot.test.context.runner.WebApplicationContextRunner;
import org.springframework.boot.web.servlet.FilterRegistrationBean;

class ApiAutoConfigurationTest {

    private final WebApplicationContextRunner off = new WebApplicationContextRunner()
            .withConfiguration(AutoConfigurations.of(ApiAutoConfiguration.class))
            .withBean(RateLimiter.class, MemoryRateLimiter::create);
    private final WebApplicationContextRunner on = off.withPropertyValues("rate-limit.api.enabled=true");

    @Test
    void isOffByDefaultAndWithTheLimiter() {
        off.run(context -> assertThat(context).doesNotHaveBean(FilterRegistrationBean.class));
        on.withPropertyValues("rate-limit.enabled=false")
                .run(context -> assertThat(context).doesNotHaveBean(FilterRegistrationBean.class));
    }

    @ParameterizedTest
    @CsvSource({"server.address=127.0.0.1", "server.address=::1", "rate-limit.api.token=abc"})
    void startsWithATokenOrOnLoopback(String setting) {
        on.withPropertyValues(setting).run(context -> assertThat(context).hasSingleBean(FilterRegistrationBean.class));
    }

    @ParameterizedTest
    @CsvSource({
        "server.port=8080,                       Set rate-limit.api.token",
        "server.address=0.0.0.0,                 Set rate-limit.api.token",
        "rate-limit.api.token=,                  Set rate-limit.api.token",
        "rate-limit.api.token=${NOT_SET_TOKEN},  must resolve",
        "rate-limit.api.token=two words,         without spaces",
        "rate-limit.api.base-path=/limits/**,    without wildcards",
        "rate-limit.api.max-requests=0,          from 1 to",
        "rate-limit.api.tokn=abc,                rate-limit.api.tokn"
    })
    void stopsStartUpAndNamesTheFix(String setting, String fix) {
        on.withPropertyValues(setting)
                .run(context -> assertThat(context)
                        .getFailure()
                        .rootCause()
                        .hasMessageContaining(fix)
                        .hasMessageNotContaining("two words"));
    }
}
