package dev.ratelimit.spring.internal.method;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimitExceededException;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.rules.RuleLoader;
import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.autoconfigure.RateLimitAutoConfiguration;
import dev.ratelimit.spring.autoconfigure.RateLimitRedisAutoConfiguration;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import dev.ratelimit.testing.RedisProcess;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.lang.reflect.Proxy;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.aop.support.AopUtils;
import org.springframework.boot.autoconfigure.AutoConfigurations;
import org.springframework.boot.autoconfigure.aop.AopAutoConfiguration;
import org.springframework.boot.test.context.runner.ApplicationContextRunner;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Scope;
import org.springframework.transaction.PlatformTransactionManager;
import org.springframework.transaction.TransactionDefinition;
import org.springframework.transaction.TransactionStatus;
import org.springframework.transaction.annotation.EnableTransactionManagement;
import org.springframework.transaction.annotation.Transactional;
import org.springframework.transaction.support.SimpleTransactionStatus;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.service.annotation.GetExchange;

/** Services in applications with no web server. */
class ServicesWithoutHttpTest {

    interface Mail {
        void send(String to);
    }

    static class Mailer implements Mail {
        @Override
        @Transactional
        @RateLimited(value = "1/1h", key = "{arg.0}")
        public void send(String to) {}
    }

    static class Transactions implements PlatformTransactionManager {
        int opened;

        @Override
        public TransactionStatus getTransaction(TransactionDefinition definition) {
            opened++;
            return new SimpleTransactionStatus();
        }

        @Override
        public void commit(TransactionStatus status) {}

        @Override
        public void rollback(TransactionStatus status) {}
    }

    @EnableTransactionManagement
    static class Transacted {}

    @RateLimited("2/1h")
    static class Jobs {
        public void first() {}

        public void second() {}

        @RateLimited(quota = "1/day")
        public void daily() {}

        @RateLimited(value = "1/1h", shadow = true, key = "all", maxWait = "2h")
        public void tried() {}

        @RateLimited(value = "1/1m", ban = "1h")
        public void banning() {}

        @RateLimited(value = "2/1h", count = "failures")
        public void check(boolean right) throws IOException {
            if (!right) {
                throw new IOException("wrong");
            }
        }

        @RateLimited(concurrency = 1)
        public CompletionStage<String> later(CompletableFuture<String> work) {
            return work;
        }

        @RateLimited(value = "1/1s", key = "all", maxWait = "2s")
        public void paced() {}
    }

    private static ApplicationContextRunner application(Class<?>... beans) {
        return new ApplicationContextRunner()
                .withConfiguration(AutoConfigurations.of(AopAutoConfiguration.class, RateLimitAutoConfiguration.class))
                .withBean(ManualClock.class)
                .withUserConfiguration(beans);
    }

    private static void assertRejected(ThrowingCallable call) {
        assertThatThrownBy(call).isInstanceOf(RateLimitExceededException.class);
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void aRejectedCallOpensNoTransactionUnderEitherProxy(boolean cglib) {
        application(Mailer.class, Transactions.class, Transacted.class)
                .withPropertyValues("spring.aop.proxy-target-class=" + cglib)
                .run(context -> {
                    Mail mail = context.getBean(Mail.class);
                    assertThat(AopUtils.isCglibProxy(mail)).isEqualTo(cglib);
                    mail.send("a");
                    assertRejected(() -> mail.send("a"));
                    mail.send("b");
                    assertThat(context.getBean(Transactions.class).opened).isEqualTo(2);
                    assertThat(AopUtils.isAopProxy(context.getBean(Transactions.class)))
                            .isFalse();
                });
    }

    @Test
    void everyKindOfLimitHolds() {
        application(Jobs.class).withBean(SimpleMeterRegistry.class).run(context -> {
            Jobs jobs = context.getBean(Jobs.class);
            ManualClock clock = context.getBean(ManualClock.class);
            Instant start = clock.instant();
            jobs.first();
            jobs.second();
            assertRejected(jobs::first);
            assertThat(jobs.toString()).contains("Jobs");
            assertThat(context.getBean(MeterRegistry.class)
                            .get("throttle.allowed")
                            .tag("rule", "Jobs")
                            .counter()
                            .count())
                    .isEqualTo(2);

            jobs.daily();
            assertRejected(jobs::daily);

            IntStream.range(0, 5).forEach(call -> jobs.tried());
            assertThat(clock.instant()).as("shadow does not wait").isEqualTo(start);
            IntStream.range(0, 4).forEach(call -> jobs.paced());
            assertThat(clock.instant()).isEqualTo(start.plusSeconds(3));

            jobs.banning();
            assertRejected(jobs::banning);
            clock.advance(Duration.ofMinutes(5));
            assertRejected(jobs::banning);

            for (int i = 0; i < 2; i++) {
                jobs.check(true);
                jobs.check(true);
                assertThatThrownBy(() -> jobs.check(false)).isInstanceOf(IOException.class);
            }
            assertRejected(() -> jobs.check(true));

            CompletableFuture<String> work = new CompletableFuture<>();
            CompletionStage<String> next =
                    jobs.later(work).thenCompose(done -> jobs.later(CompletableFuture.completedFuture("next")));
            assertRejected(() -> jobs.later(work));
            work.complete("done");
            assertThat(next).isCompletedWithValue("next");
            CompletableFuture<String> abandoned = new CompletableFuture<>();
            assertThat(jobs.later(abandoned).toCompletableFuture().cancel(true)).isTrue();
            assertThat(abandoned).isCancelled();
            assertThat(jobs.later(work)).isCompletedWithValue("done");
        });
    }

    interface Remote {
        @GetExchange("/remote")
        @RateLimited(value = "1/1h", key = "all", maxWait = "1s")
        String fetch();
    }

    static class Hidden {
        @Bean
        @Scope("prototype")
        Mail mail() {
            return new Mailer();
        }

        @Bean
        Remote remote() {
            return (Remote) Proxy.newProxyInstance(
                    Remote.class.getClassLoader(),
                    new Class<?>[] {Remote.class},
                    (proxy, method, arguments) ->
                            method.getName().equals("fetch") ? "ok" : method.invoke(this, arguments));
        }

        @Bean
        RuleLoader loader(Jobs jobs) {
            jobs.daily();
            return List::of;
        }
    }

    @Test
    void prototypesAndGeneratedClientsAreLimitedAndALoaderMayCallAService() {
        application(Hidden.class, Jobs.class).run(context -> {
            context.getBean(Mail.class).send("a");
            assertRejected(() -> context.getBean(Mail.class).send("a"));
            assertThat(context.getBean(Remote.class).fetch()).isEqualTo("ok");
            assertRejected(context.getBean(Remote.class)::fetch);
            assertThat(context.getBean(RuleRegistry.class).current().all())
                    .extracting(CompiledRule::name)
                    .contains("Remote.fetch");
        });
    }

    static class Mistakes {
        @RateLimited(value = "1/1h", key = "{json.email}")
        public void keyedOnTheBody() {}

        @RateLimited("1/1h")
        @SuppressWarnings("UnusedMethod")
        private void hidden() {}

        @RateLimited("1/1h")
        public final void fixed() {}

        @RateLimited(value = "1/1h", maxWait = "1s")
        public void unkeyed() {}

        @RateLimited(value = "1/1h", key = "all", maxWait = "soon")
        public void vague() {}

        @RateLimited(value = "1/1h", count = "401")
        public void status() {}

        @GetMapping("/")
        @RateLimited(value = "1/1h", key = "all", maxWait = "1s")
        public void handler() {}
    }

    static class Undeclared implements Mail {
        @Override
        public void send(String to) {}

        @RateLimited("1/1h")
        public void extra() {}
    }

    @Test
    void eachMistakeStopsStartUpWithItsFix() {
        application(Mistakes.class)
                .run(context -> assertThat(context)
                        .getFailure()
                        .hasMessageContainingAll(
                                "it is private; make it public",
                                "it is final; remove",
                                "maxWait needs a key",
                                "is not a duration",
                                "no response to judge",
                                "the handler has read the body",
                                "refused on a request handler"));
        application(Undeclared.class)
                .withPropertyValues("spring.aop.proxy-target-class=false")
                .run(context -> assertThat(context).getFailure().hasMessageContaining("cannot reach extra"));
    }

    static class Partner {
        @RateLimited(burst = 1, refill = "1/1h", key = "all", maxWait = "10h")
        public void slow() throws InterruptedException {}

        @RateLimited(burst = 1, refill = "50/1s", key = "all", maxWait = "1m")
        public long fast() {
            return System.nanoTime();
        }
    }

    private static ApplicationContextRunner inRealTime() {
        return new ApplicationContextRunner()
                .withConfiguration(
                        AutoConfigurations.of(RateLimitRedisAutoConfiguration.class, RateLimitAutoConfiguration.class))
                .withBean(Partner.class);
    }

    @Test
    void twoHundredCallersHoldOnlyTheThreadsThatCanBeServedInTime() {
        inRealTime().withPropertyValues("rate-limit.store=memory").run(context -> {
            Partner partner = context.getBean(Partner.class);
            Map<String, Integer> outcomes = new ConcurrentHashMap<>();
            CountDownLatch go = new CountDownLatch(1);
            CountDownLatch returned = new CountDownLatch(190);
            ExecutorService callers = Executors.newFixedThreadPool(200);
            try {
                for (int i = 0; i < 200; i++) {
                    callers.execute(() -> {
                        String outcome = "served";
                        try {
                            go.await();
                            partner.slow();
                        } catch (InterruptedException | RateLimitExceededException e) {
                            outcome = e instanceof InterruptedException ? "waiting" : "rejected";
                        }
                        outcomes.merge(outcome, 1, Integer::sum);
                        returned.countDown();
                    });
                }
                go.countDown();
                assertThat(returned.await(30, TimeUnit.SECONDS)).isTrue();
            } finally {
                callers.shutdownNow();
            }
            assertThat(callers.awaitTermination(30, TimeUnit.SECONDS)).isTrue();
            assertThat(outcomes).isEqualTo(Map.of("served", 1, "waiting", 10, "rejected", 189));
        });
    }

    @Test
    void overTwoInstancesTheRateHolds() throws Exception {
        ExecutorService callers = Executors.newFixedThreadPool(30);
        try (RedisProcess redis = RedisProcess.start()) {
            ApplicationContextRunner instance = inRealTime()
                    .withPropertyValues("rate-limit.redis.url=" + redis.url(), "rate-limit.redis.timeout=20s");
            instance.run(one -> instance.run(other -> {
                List<Partner> partners = List.of(one.getBean(Partner.class), other.getBean(Partner.class));
                long start = System.nanoTime();
                List<Long> passed = IntStream.range(0, 30)
                        .mapToObj(i -> CompletableFuture.supplyAsync(partners.get(i % 2)::fast, callers))
                        .toList()
                        .stream()
                        .map(CompletableFuture::join)
                        .sorted()
                        .toList();
                for (int turn = 0; turn < passed.size(); turn++) {
                    // A thread may wake late, but never early. The millisecond is the rounding of a sleep.
                    assertThat(Duration.ofNanos(passed.get(turn) - start))
                            .isGreaterThan(Duration.ofMillis(20L * turn - 1));
                }
            }));
        } finally {
            callers.shutdownNow();
        }
    }
}
