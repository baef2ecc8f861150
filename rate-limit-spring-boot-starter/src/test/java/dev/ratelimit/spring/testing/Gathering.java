package dev.ratelimit.spring.testing;

import dev.ratelimit.spring.NotRateLimited;
import dev.ratelimit.testing.Parallel;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;

/** Keeps requests in their handler until a number of them are there at once. */
@RestController
public class Gathering {

    private volatile CountDownLatch missing = new CountDownLatch(0);

    @GetMapping({"/api/together", "/together/**"})
    public String together() throws InterruptedException {
        missing.countDown();
        return missing.await(1, TimeUnit.MINUTES) ? "together" : "alone";
    }

    @NotRateLimited
    @GetMapping("/freed/together")
    public String freed() throws InterruptedException {
        return together();
    }

    /** Sends requests at once, and returns their replies. One that never reaches the handler holds no other up. */
    public List<Reply> gather(int requests, Supplier<Reply> send) {
        missing = new CountDownLatch(requests);
        return atOnce(requests, () -> {
            Reply reply = send.get();
            missing.countDown();
            return reply;
        });
    }

    public static List<Reply> atOnce(int requests, Supplier<Reply> send) {
        List<Reply> replies = new CopyOnWriteArrayList<>();
        Parallel.count(requests, 1, i -> replies.add(send.get()));
        return replies;
    }
}
