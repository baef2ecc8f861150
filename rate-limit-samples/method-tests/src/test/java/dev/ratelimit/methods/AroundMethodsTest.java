package dev.ratelimit.methods;

import static dev.ratelimit.methods.Applications.assertRejected;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ratelimit.RateLimitExceededException;
import dev.ratelimit.spring.RateLimited;
import jakarta.annotation.PostConstruct;
import jakarta.validation.ConstraintViolationException;
import jakarta.validation.constraints.Positive;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.aspectj.lang.annotation.Aspect;
import org.aspectj.lang.annotation.Before;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.springframework.cache.annotation.Cacheable;
import org.springframework.cache.annotation.EnableCaching;
import org.springframework.cache.concurrent.ConcurrentMapCacheManager;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Import;
import org.springframework.context.annotation.Lazy;
import org.springframework.context.annotation.Scope;
import org.springframework.context.annotation.ScopedProxyMode;
import org.springframework.context.event.EventListener;
import org.springframework.core.task.SimpleAsyncTaskExecutor;
import org.springframework.data.annotation.Id;
import org.springframework.data.map.repository.config.EnableMapRepositories;
import org.springframework.data.repository.CrudRepository;
import org.springframework.mock.http.client.MockClientHttpResponse;
import org.springframework.scheduling.annotation.Async;
import org.springframework.scheduling.annotation.EnableAsync;
import org.springframework.scheduling.annotation.EnableScheduling;
import org.springframework.scheduling.annotation.Scheduled;
import org.springframework.scheduling.config.ScheduledTaskHolder;
import org.springframework.security.access.AccessDeniedException;
import org.springframework.security.access.prepost.PreAuthorize;
import org.springframework.security.authentication.TestingAuthenticationToken;
import org.springframework.security.concurrent.DelegatingSecurityContextExecutor;
import org.springframework.security.config.annotation.method.configuration.EnableMethodSecurity;
import org.springframework.security.core.context.SecurityContextHolder;
import org.springframework.validation.annotation.Validated;
import org.springframework.validation.beanvalidation.MethodValidationPostProcessor;
import org.springframework.web.client.support.RestClientHttpServiceGroupConfigurer;
import org.springframework.web.service.annotation.GetExchange;
import org.springframework.web.service.registry.HttpServiceProxyRegistry;
import org.springframework.web.service.registry.ImportHttpServices;
import org.springframework.web.socket.WebSocketSession;
import org.springframework.web.socket.adapter.standard.StandardWebSocketSession;
import reactor.core.publisher.ConnectableFlux;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;

/** What else Spring puts around a method, or in its place. */
class AroundMethodsTest {

    record Pet(@Id Long id) {}

    interface Pets extends CrudRepository<Pet, Long> {
        @Override
        @RateLimited(value = "2/1h", key = "{arg.id}")
        Optional<Pet> findById(Long id);
    }

    @EnableMapRepositories(considerNestedRepositories = true)
    static class Repositories {}

    @Test
    void aRedeclaredMethodIsLimitedThroughItsGenericInterface() {
        Applications.of(Repositories.class).run(context -> {
            Pets pets = context.getBean(Pets.class);
            CrudRepository<Pet, Long> generic = pets;
            assertThat(pets.findById(1L)).isEmpty();
            assertThat(generic.findById(1L)).isEmpty();

            assertRejected(() -> generic.findById(1L));
            assertThat(generic.findById(2L)).isEmpty();
        });
    }

    interface Weather {
        @GetExchange("/today")
        @RateLimited(value = "2/1h", key = "all", maxWait = "1s")
        void today();
    }

    @ImportHttpServices(group = "weather", types = Weather.class)
    static class Clients {
        @Bean
        RestClientHttpServiceGroupConfigurer answering() {
            return groups -> groups.forEachClient((group, client) -> client.baseUrl("http://127.0.0.1")
                    .requestInterceptor((request, body, execution) -> new MockClientHttpResponse()));
        }
    }

    @Test
    void aClientPaysOnceWhetherItComesFromTheRegistryOrAsABean() {
        Applications.of(Clients.class).run(context -> {
            Weather registered = context.getBean(HttpServiceProxyRegistry.class).getClient(Weather.class);
            context.getBean(Weather.class).today();
            registered.today();

            assertRejected(registered::today);
            assertRejected(context.getBean(Weather.class)::today);
        });
    }

    @Validated
    static class Reports {

        private final AtomicInteger runs = new AtomicInteger();

        public int runs() {
            return runs.get();
        }

        @Cacheable("reports")
        @RateLimited(value = "2/1h", key = "all")
        public int cached() {
            return runs.incrementAndGet();
        }

        @RateLimited(value = "1/1h", key = "all")
        public void validated(@Positive int pages) {}

        @Async
        @PreAuthorize("authentication.name != 'eve'")
        @RateLimited(value = "1/1h", key = "all")
        public CompletableFuture<String> secured() {
            return CompletableFuture.completedFuture("ran");
        }

        @EventListener
        @RateLimited(value = "1/1h", key = "{arg.event}")
        public void on(String event) {}

        @Scheduled(fixedDelay = 3_600_000, initialDelay = 3_600_000)
        @RateLimited(value = "2/1h", key = "all")
        public Mono<Integer> poll() {
            return Mono.fromSupplier(runs::incrementAndGet);
        }

        @RateLimited("1/1h")
        public void onMessage(WebSocketSession session) {}

        @RateLimited(concurrency = 1, key = "all")
        public ConnectableFlux<String> shared() {
            return Flux.just("a").publish();
        }

        @PostConstruct
        @RateLimited(value = "1/1h", key = "all")
        public void warmUp() {}
    }

    @EnableCaching
    @EnableAsync
    @EnableScheduling
    @EnableMethodSecurity
    @Import({Reports.class, ConcurrentMapCacheManager.class, MethodValidationPostProcessor.class})
    static class Everything {
        @Bean
        Executor taskExecutor() {
            return new DelegatingSecurityContextExecutor(new SimpleAsyncTaskExecutor());
        }
    }

    @AfterEach
    void logOut() {
        SecurityContextHolder.clearContext();
    }

    private static void logIn(String user) {
        SecurityContextHolder.getContext().setAuthentication(new TestingAuthenticationToken(user, "", "USER"));
    }

    @Test
    void aCachedAnswerAndAnInvalidCallAreCharged() {
        Applications.of(Everything.class).run(context -> {
            Reports reports = context.getBean(Reports.class);
            assertThat(List.of(reports.cached(), reports.cached())).containsExactly(1, 1);
            assertRejected(reports::cached);

            assertThatThrownBy(() -> reports.validated(0)).isInstanceOf(ConstraintViolationException.class);
            assertRejected(() -> reports.validated(1));
        });
    }

    @Test
    void aCallerWhomMethodSecurityRefusesOnTheWorkerSpendsNothing() {
        Applications.of(Everything.class).run(context -> {
            Reports reports = context.getBean(Reports.class);
            logIn("eve");
            assertThatThrownBy(reports.secured()::join).hasCauseInstanceOf(AccessDeniedException.class);
            logIn("ann");
            assertThat(reports.secured().join()).isEqualTo("ran");
            assertThatThrownBy(reports.secured()::join).hasCauseInstanceOf(RateLimitExceededException.class);
        });
    }

    @Test
    void listenersAndScheduledRunsAreCharged() {
        Applications.of(Everything.class).run(context -> {
            context.publishEvent("first");
            context.publishEvent("second");
            assertRejected(() -> context.publishEvent("first"));

            Runnable tick = context.getBean(ScheduledTaskHolder.class)
                    .getScheduledTasks()
                    .iterator()
                    .next()
                    .getTask()
                    .getRunnable();
            IntStream.range(0, 5).forEach(i -> tick.run());
            assertThat(context.getBean(Reports.class).runs()).isEqualTo(2);
        });
    }

    @Test
    void aWebSocketsMessagesAreChargedToItsUser() {
        Applications.of(Everything.class).run(context -> {
            Consumer<String> send = user -> context.getBean(Reports.class)
                    .onMessage(new StandardWebSocketSession(null, null, null, null, () -> user));
            send.accept("ann");
            send.accept("bob");
            assertRejected(() -> send.accept("ann"));
        });
    }

    @Test
    void startUpNamesWhatCannotBeLimited() {
        Applications.of(Everything.class)
                .run(context -> assertThat(Applications.warnings(context))
                        .satisfiesExactlyInAnyOrder(
                                warning -> assertThat(warning).contains("Reports.shared", "plain Mono or Flux"),
                                warning -> assertThat(warning).contains("Reports.warmUp", "no proxy")));
    }

    static class Cart {
        @RateLimited(value = "2/1h", key = "all")
        public void checkOut() {}
    }

    record Shop(@Lazy Cart cart) {}

    static class Scoped {
        @Bean
        @Scope(value = "prototype", proxyMode = ScopedProxyMode.TARGET_CLASS)
        Cart cart() {
            return new Cart();
        }
    }

    @Test
    void aCallThroughALazyAndAScopedProxyPaysOnce() {
        Applications.of(Scoped.class, Shop.class).run(context -> {
            Cart cart = context.getBean(Shop.class).cart();
            cart.checkOut();
            cart.checkOut();
            assertRejected(cart::checkOut);
        });
    }

    @Aspect
    static class Audit {
        final List<String> seen = new CopyOnWriteArrayList<>();

        @Before("@annotation(limit)")
        public void note(RateLimited limit) {
            seen.add(limit.key());
        }
    }

    @Test
    void anAspectFurtherInStillRunsWhenTheBodyIsPutOff() {
        Applications.of(Audit.class, EventLoopTest.Quotes.class).run(context -> {
            EventLoopTest.Quotes quotes = context.getBean(EventLoopTest.Quotes.class);
            assertThat(Mono.defer(() -> quotes.plan(Mono.just("ran")))
                            .subscribeOn(Schedulers.single())
                            .block())
                    .isEqualTo("ran");
            assertThat(context.getBean(Audit.class).seen).containsExactly("all");
        });
    }
}
