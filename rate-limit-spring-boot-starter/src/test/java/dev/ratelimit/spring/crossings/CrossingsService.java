package dev.ratelimit.spring.crossings;

import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.internal.web.response.Rejections;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import org.springframework.scheduling.annotation.Async;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;

/** One method of each kind, all under the limits of the class. {@link ModelRules#ofService} restates those. */
@RateLimited(name = "service", policy = "q")
@RateLimited(
        name = "service failures",
        value = "3/1h",
        quota = "5/day",
        concurrency = 1,
        key = "{ip}",
        count = "failures",
        ban = "2h")
class CrossingsService {

    /** Has the work done twice, and returns how each time went. */
    static List<String> callTwice(CrossingsService service, Case.Call call, Runnable insideSecond) {
        AtomicInteger time = new AtomicInteger();
        Supplier<String> work = () -> {
            if (time.get() == 2) {
                insideSecond.run();
            }
            if (call.fails()) {
                throw new IllegalStateException("as drawn");
            }
            return "done";
        };
        Supplier<String> once = switch (call.returns()) {
            case VALUE -> () -> service.value(work);
            case STAGE -> () -> service.stage(work).join();
            case ASYNC -> () -> service.async(work).join();
            case MONO -> service.mono(work)::block;
            case FLUX -> service.flux(work)::blockLast;
            case MONO_ON_A_LOOP -> service.mono(work).subscribeOn(Schedulers.parallel())::block;
        };
        List<String> results = new ArrayList<>();
        while (time.incrementAndGet() <= 2) {
            try {
                results.add(once.get());
            } catch (RuntimeException e) {
                results.add(Rejections.thrownIn(e) == null ? "failed" : "rejected");
            }
        }
        return results;
    }

    public String value(Supplier<String> work) {
        return work.get();
    }

    public CompletableFuture<String> stage(Supplier<String> work) {
        return CompletableFuture.supplyAsync(work, task -> new Thread(task).start());
    }

    @Async
    public CompletableFuture<String> async(Supplier<String> work) {
        return CompletableFuture.completedFuture(work.get());
    }

    public Mono<String> mono(Supplier<String> work) {
        return Mono.fromSupplier(work).subscribeOn(Schedulers.boundedElastic());
    }

    public Flux<String> flux(Supplier<String> work) {
        return Flux.just("first").concatWith(Mono.fromSupplier(work));
    }
}
