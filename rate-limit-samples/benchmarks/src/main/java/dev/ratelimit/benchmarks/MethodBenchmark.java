package dev.ratelimit.benchmarks;

import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.autoconfigure.RateLimitAutoConfiguration;
import io.github.resilience4j.ratelimiter.annotation.RateLimiter;
import io.github.resilience4j.springboot.ratelimiter.autoconfigure.RateLimiterAutoConfiguration;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;
import org.openjdk.jmh.runner.RunnerException;
import org.springframework.aop.support.AopUtils;
import org.springframework.boot.autoconfigure.aop.AopAutoConfiguration;
import org.springframework.context.annotation.AnnotationConfigApplicationContext;
import org.springframework.core.env.MapPropertySource;
import reactor.core.publisher.Mono;

/** One call of an annotated method in memory, in an application that has only that limiter. No call is rejected. */
@State(Scope.Benchmark)
public class MethodBenchmark {

    private static final String PEER = "Resilience4j";

    /** A method of each kind, and the least that each can do. */
    public interface Service {
        int blocking(int number);

        Mono<Integer> reactive(int number);
    }

    @RateLimited(value = "1000000000/1s", key = "all")
    static class Ours implements Service {
        @Override
        public int blocking(int number) {
            return number;
        }

        @Override
        public Mono<Integer> reactive(int number) {
            return Mono.just(number);
        }
    }

    @RateLimiter(name = "all")
    static class Theirs implements Service {
        @Override
        public int blocking(int number) {
            return number;
        }

        @Override
        public Mono<Integer> reactive(int number) {
            return Mono.just(number);
        }
    }

    @Param({Contenders.OURS, PEER})
    public String limiter = "";

    private final AnnotationConfigApplicationContext context = new AnnotationConfigApplicationContext();
    private Service service = new Ours();

    @Setup
    public void setUp() {
        context.getEnvironment()
                .getPropertySources()
                .addFirst(new MapPropertySource(
                        "benchmark",
                        Map.of(
                                "resilience4j.ratelimiter.instances.all.limit-for-period", 1_000_000_000,
                                "resilience4j.ratelimiter.instances.all.limit-refresh-period", "1s",
                                "resilience4j.ratelimiter.instances.all.timeout-duration", "0")));
        if (limiter.equals(PEER)) {
            context.register(AopAutoConfiguration.class, RateLimiterAutoConfiguration.class, Theirs.class);
        } else {
            context.register(AopAutoConfiguration.class, RateLimitAutoConfiguration.class, Ours.class);
        }
        context.refresh();
        service = context.getBean(Service.class);
        if (!AopUtils.isCglibProxy(service)) {
            throw new IllegalStateException(limiter + " does not limit the service");
        }
    }

    @TearDown
    public void tearDown() {
        context.close();
    }

    @Benchmark
    public int blocking() {
        return service.blocking(1);
    }

    @Benchmark
    public @Nullable Integer reactive() {
        return service.reactive(1).block();
    }

    static void run() throws RunnerException {
        System.out.printf("%n## Methods%n");
        Results table = new Results("One annotated call, ns");
        Jmh.run(
                MethodBenchmark.class,
                1,
                3,
                10,
                (run, rate) ->
                        table.add(run.getParam("limiter"), run.getBenchmark().replaceFirst(".*\\.", ""), 1e9 / rate));
        table.ratio("blocking", Contenders.OURS, PEER);
        table.ratio("reactive", Contenders.OURS, PEER);
        table.print();
    }
}
