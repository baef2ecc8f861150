package dev.ratelimit.spring.internal.aot;

import dev.ratelimit.spring.RateLimited;
import java.util.concurrent.CompletableFuture;
import org.springframework.scheduling.annotation.Async;

/** A service whose proxy the ahead-of-time build must generate. */
public class AotService {

    @RateLimited(value = "1/1h", key = "{arg.0}")
    public String greet(String name) {
        return name;
    }

    @Async
    @RateLimited(value = "1/1h", key = "{var.name}", maxWait = "1s")
    public CompletableFuture<String> greetLater() {
        return CompletableFuture.completedFuture("later");
    }
}
