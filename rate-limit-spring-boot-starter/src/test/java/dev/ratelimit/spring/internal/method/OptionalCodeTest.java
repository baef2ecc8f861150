package dev.ratelimit.spring.internal.method;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.testing.AppProcess;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.springframework.boot.context.event.ApplicationStartedEvent;
import org.springframework.context.ApplicationListener;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;

class OptionalCodeTest {

    @RestController
    static class Plain {
        @GetMapping("/")
        @RateLimited(value = "1/1h", key = "{arg.id}")
        public void index(String id) {}
    }

    static class Warming implements ApplicationListener<ApplicationStartedEvent> {
        @Override
        @RateLimited(concurrency = 1, key = "all", maxWait = "1s")
        public void onApplicationEvent(ApplicationStartedEvent event) {}
    }

    @Test
    void anApplicationWithoutReactiveMethodsLoadsNoneOfTheirCode(@TempDir Path folder) throws IOException {
        Path log = folder.resolve("classes.log");
        try (AppProcess app =
                AppProcess.start(List.of("-Xlog:class+load:file=" + log), "", Plain.class, Warming.class)) {
            assertThat(app.statuses(2, "/?id=1")).containsExactly(200, 429);
        }

        assertThat(Files.readAllLines(log))
                .anyMatch(line -> line.contains("internal.method.BlockingCall"))
                .noneMatch(line -> line.contains("internal.method.Reactive") || line.contains(" kotlin"));
    }
}
