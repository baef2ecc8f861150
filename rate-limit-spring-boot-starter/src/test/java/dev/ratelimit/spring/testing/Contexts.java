package dev.ratelimit.spring.testing;

import dev.ratelimit.spring.autoconfigure.RateLimitAutoConfiguration;
import org.springframework.boot.autoconfigure.AutoConfigurations;
import org.springframework.boot.test.context.runner.WebApplicationContextRunner;
import org.springframework.web.servlet.mvc.method.annotation.RequestMappingHandlerMapping;

/** Application contexts without a server, for what is settled at start-up. */
public final class Contexts {

    private Contexts() {}

    public static WebApplicationContextRunner of(String yaml) {
        return new WebApplicationContextRunner()
                .withConfiguration(AutoConfigurations.of(RateLimitAutoConfiguration.class))
                .withBean(RequestMappingHandlerMapping.class)
                .withInitializer(context -> TestApp.addYaml(yaml, context.getEnvironment()));
    }
}
