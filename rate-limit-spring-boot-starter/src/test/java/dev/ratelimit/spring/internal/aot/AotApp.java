package dev.ratelimit.spring.internal.aot;

import dev.ratelimit.spring.testing.TestApp;
import java.util.Map;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.context.annotation.Import;
import org.springframework.scheduling.annotation.EnableAsync;

/** The application that is built ahead of time. Spring finds no generated code for a nested class. */
@EnableAutoConfiguration
@EnableAsync
@Import({AotService.class, AotGreetings.class})
public class AotApp {
    public static void main(String[] arguments) {
        start(arguments);
    }

    static ConfigurableApplicationContext start(String... arguments) {
        SpringApplication application = new SpringApplication(AotApp.class);
        application.setMainApplicationClass(AotApp.class);
        application.setDefaultProperties(Map.of(
                "server.port", 0,
                "server.address", "127.0.0.1",
                "server.shutdown", "immediate",
                "management.endpoint.health.show-details", "always",
                "management.endpoints.web.exposure.include", "health,ratelimit",
                "rate-limit.rules[0].path", "/limited",
                "rate-limit.rules[0].limit", "1/1h",
                "spring.autoconfigure.exclude", TestApp.NO_SECURITY));
        return application.run(arguments);
    }
}
