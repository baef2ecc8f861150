package dev.ratelimit.releases;

import ch.qos.logback.classic.LoggerContext;
import dev.ratelimit.spring.RequestCost;
import dev.ratelimit.spring.SuccessPredicate;
import io.micrometer.core.instrument.Meter;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.logging.LogManager;
import org.slf4j.LoggerFactory;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.context.annotation.Bean;
import org.springframework.core.env.Environment;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestBody;
import org.springframework.web.bind.annotation.RestController;

/** An application that runs on any version, and tells which meters and loggers it has. */
@EnableAutoConfiguration
@RestController
public class Application {

    private final MeterRegistry registry;

    Application(MeterRegistry registry) {
        this.registry = registry;
    }

    public static void main(String[] arguments) throws IOException {
        Environment environment =
                SpringApplication.run(Application.class, arguments).getEnvironment();
        Files.writeString(
                Path.of(environment.getRequiredProperty("port-file")),
                environment.getRequiredProperty("local.server.port"));
        // Input ends when the test closes it or dies, so this process is never left behind.
        System.in.readAllBytes();
        Runtime.getRuntime().halt(0);
    }

    @Bean
    static RequestCost cost() {
        return request -> 1;
    }

    @Bean
    static SuccessPredicate success() {
        return (request, response) -> true;
    }

    @GetMapping("/*")
    String anything() {
        return "ok";
    }

    @GetMapping("/names/meters")
    String meters() {
        List<String> names = new ArrayList<>();
        for (Meter meter : registry.getMeters()) {
            String name = meter.getId().getName() + " (" + meter.getId().getType() + ")";
            names.add(name);
            meter.getId().getTags().forEach(tag -> names.add(name + " tag " + tag.getKey()));
        }
        return String.join("\n", names);
    }

    /** Initializes the named classes first, since each makes its logger only then. */
    @PostMapping("/names/loggers")
    String loggers(@RequestBody String classes) throws ClassNotFoundException {
        for (String name : classes.lines().toList()) {
            try {
                Class.forName(name);
            } catch (NoClassDefFoundError e) {
                LoggerFactory.getLogger("skipped").info("{} needs an optional dependency", name, e);
            }
        }
        List<String> names = Collections.list(LogManager.getLogManager().getLoggerNames());
        ((LoggerContext) LoggerFactory.getILoggerFactory())
                .getLoggerList()
                .forEach(logger -> names.add(logger.getName()));
        return String.join("\n", names);
    }
}
