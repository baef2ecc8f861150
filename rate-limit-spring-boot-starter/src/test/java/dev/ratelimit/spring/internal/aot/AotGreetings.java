package dev.ratelimit.spring.internal.aot;

import java.util.concurrent.CompletableFuture;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PathVariable;
import org.springframework.web.bind.annotation.RestController;

/** Calls the limited service. */
@RestController
public class AotGreetings {

    private final AotService service;

    public AotGreetings(AotService service) {
        this.service = service;
    }

    @GetMapping("/greet/{name}")
    public String greet(@PathVariable("name") String name) {
        return service.greet(name);
    }

    @GetMapping("/later/{name}")
    public CompletableFuture<String> later() {
        return service.greetLater();
    }
}
