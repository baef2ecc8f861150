package dev.ratelimit.benchmarks.app;

import dev.ratelimit.spring.internal.web.shed.Shedding;
import java.io.IOException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.ObjectProvider;
import org.springframework.beans.factory.annotation.Value;
import org.springframework.context.annotation.Profile;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.servlet.mvc.method.annotation.SseEmitter;

/** A service with a bottleneck: a pool of connections, or else the CPU. */
@RestController
@Profile("loaded")
class LoadedService {
    private final @Nullable Semaphore pool;
    private final long workMillis;
    private final long spins;
    private final ObjectProvider<Shedding> shedding;
    private volatile long dependencyMillis;

    LoadedService(
            @Value("${pool}") int connections,
            @Value("${work-millis}") long workMillis,
            ObjectProvider<Shedding> shedding) {
        this.shedding = shedding;
        this.pool = connections > 0 ? new Semaphore(connections, true) : null;
        this.workMillis = workMillis;
        this.spins = connections > 0 ? 0 : workMillis * spinsPerMillisecond();
    }

    /** A virtual thread has no CPU clock, so the work is a fixed amount that is timed once. */
    private static long spinsPerMillisecond() {
        long sample = 2_000_000;
        long best = Long.MAX_VALUE;
        for (int i = 0; i < 100; i++) {
            long start = System.nanoTime();
            boolean used = spin(sample) != 0;
            best = used ? Math.min(best, System.nanoTime() - start) : best;
        }
        return sample * 1_000_000 / best;
    }

    private static long spin(long times) {
        long state = times | 1;
        for (long i = 0; i < times; i++) {
            state ^= state << 13;
            state ^= state >>> 7;
            state ^= state << 17;
        }
        return state;
    }

    @GetMapping("/work")
    String work() throws InterruptedException {
        long result = spin(spins);
        if (pool != null) {
            pool.acquire();
            try {
                Thread.sleep(workMillis);
            } finally {
                pool.release();
            }
        }
        if (dependencyMillis > 0) {
            Thread.sleep(dependencyMillis);
        }
        return String.valueOf(result);
    }

    @GetMapping("/slow")
    String slow() throws InterruptedException {
        Thread.sleep(3000);
        return "slow";
    }

    @GetMapping("/stream")
    SseEmitter stream() throws IOException {
        SseEmitter events = new SseEmitter(60_000L);
        events.send("open");
        CompletableFuture.delayedExecutor(6, TimeUnit.SECONDS).execute(events::complete);
        return events;
    }

    /** From now on each request also waits so long for something that takes any load. */
    @GetMapping("/control/dependency")
    void dependency(@RequestParam("millis") long millis) {
        dependencyMillis = millis;
    }

    @GetMapping("/control/limit")
    String limit() {
        return String.valueOf(shedding.getObject().shedder().limit().orElse(0));
    }
}
