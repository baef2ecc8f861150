package dev.ratelimit.spring.internal.actuate;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.autoconfigure.RateLimitAutoConfiguration;
import dev.ratelimit.spring.internal.counts.DecisionCounts;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.boot.autoconfigure.AutoConfigurations;
import org.springframework.boot.test.context.FilteredClassLoader;
import org.springframework.boot.test.context.runner.WebApplicationContextRunner;

class RateLimitEndpointAutoConfigurationTest {

    private final WebApplicationContextRunner exposed = new WebApplicationContextRunner()
            .withConfiguration(
                    AutoConfigurations.of(RateLimitAutoConfiguration.class, RateLimitEndpointAutoConfiguration.class))
            .withPropertyValues("management.endpoints.web.exposure.include=ratelimit");

    @Test
    void isThereOnceExposed() {
        exposed.run(context -> assertThat(context).hasSingleBean(RateLimitEndpoint.class));
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "management.endpoints.web.exposure.include=health",
                "management.endpoint.ratelimit.access=NONE",
                "rate-limit.enabled=false"
            })
    void otherwiseCostsRequestsNothing(String setting) {
        exposed.withPropertyValues(setting).run(context -> assertThat(context).doesNotHaveBean(DecisionCounts.class));
    }

    @Test
    void isAbsentWithoutActuator() {
        exposed.withClassLoader(new FilteredClassLoader("org.springframework.boot.actuate"))
                .run(context -> assertThat(context).doesNotHaveBean(DecisionCounts.class));
    }
}
