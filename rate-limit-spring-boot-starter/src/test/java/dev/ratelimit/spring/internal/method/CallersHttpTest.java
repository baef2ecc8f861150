package dev.ratelimit.spring.internal.method;

import static dev.ratelimit.spring.internal.method.Services.assertRejected;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.RequestCost;
import dev.ratelimit.spring.internal.StartupWarnings;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import io.micrometer.core.instrument.MeterRegistry;
import jakarta.servlet.http.HttpServletRequest;
import java.security.Principal;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.springframework.beans.factory.annotation.Autowired;
import org.springframework.boot.web.servlet.ServletRegistrationBean;
import org.springframework.context.Lifecycle;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Import;
import org.springframework.context.annotation.Lazy;
import org.springframework.samples.clinic.Visits;
import org.springframework.scheduling.annotation.Async;
import org.springframework.scheduling.annotation.EnableAsync;
import org.springframework.scheduling.annotation.Scheduled;
import org.springframework.security.authentication.TestingAuthenticationToken;
import org.springframework.security.core.context.SecurityContextHolder;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.client.RestClient;
import org.springframework.web.client.support.RestClientAdapter;
import org.springframework.web.context.support.AnnotationConfigWebApplicationContext;
import org.springframework.web.service.annotation.GetExchange;
import org.springframework.web.service.invoker.HttpServiceProxyFactory;
import org.springframework.web.servlet.DispatcherServlet;
import org.springframework.web.servlet.config.annotation.EnableWebMvc;
import reactor.core.publisher.Mono;

/** Finds the right caller of a method wherever it is called from, and says so where it cannot. */
class CallersHttpTest {

    private static final String SETTINGS = """
            management.endpoints.web.exposure.include: ratelimit
            rate-limit.trusted-proxies: 127.0.0.1
            """;

    static class Mailer {

        private final List<String> sent = new CopyOnWriteArrayList<>();

        public List<String> sent() {
            return sent;
        }

        @Async
        @RateLimited(value = "2/1h", costBean = "weight")
        public CompletableFuture<String> send(String to) {
            sent.add(to + " on " + Thread.currentThread().getName());
            return CompletableFuture.completedFuture("sent");
        }

        @RateLimited("1/1h")
        public void draft() {}

        @RateLimited("1/1h")
        public void greet(Principal user) {}

        @RateLimited(value = "1/1h", key = "all", maxWait = "1s")
        public void paced() {}

        @RateLimited(value = "1/1h", key = "{header.X-Tenant}")
        public Mono<String> lookUp() {
            return Mono.just("found");
        }

        @Scheduled(cron = "-")
        @RateLimited("1/1h")
        public void digest() {}
    }

    interface Archive {
        void store();
    }

    static class DiskArchive implements Archive {
        @Override
        @RateLimited(value = "1/1h", key = "all")
        public void store() {}
    }

    interface Remote {
        @GetExchange("/remote")
        @RateLimited("1/1h")
        String fetch();
    }

    @RestController
    @EnableAsync
    @Import({Mailer.class, Visits.class})
    static class Site {

        @Autowired
        Mailer mailer;

        @GetMapping("/mail")
        CompletableFuture<String> mail(HttpServletRequest request) {
            return mailer.send(request.getHeader("X-Forwarded-For"));
        }

        @GetMapping("/draft")
        void draft() {
            mailer.draft();
        }

        @GetMapping("/paced")
        void paced() {
            mailer.paced();
        }

        @GetMapping("/later")
        Mono<String> later() {
            return mailer.lookUp().delaySubscription(Duration.ofMillis(1));
        }

        @Bean
        static RequestCost weight() {
            return request -> request.getHeader("X-Weight") == null ? 1 : request.getIntHeader("X-Weight");
        }

        @Bean
        @Lazy
        static Archive archive() {
            return new DiskArchive();
        }

        @Bean
        static Remote remote() {
            return HttpServiceProxyFactory.builderFor(RestClientAdapter.create(RestClient.create("http://127.0.0.1:1")))
                    .build()
                    .createClient(Remote.class);
        }

        @Bean
        static ServletRegistrationBean<DispatcherServlet> second() {
            AnnotationConfigWebApplicationContext own = new AnnotationConfigWebApplicationContext();
            own.register(SecondSite.class);
            ServletRegistrationBean<DispatcherServlet> servlet =
                    new ServletRegistrationBean<>(new DispatcherServlet(own), "/second/*");
            servlet.setName("second");
            return servlet;
        }
    }

    @RestController
    @EnableWebMvc
    static class SecondSite {

        @GetMapping("/report")
        @RateLimited("1/1h")
        public void report() {}

        @GetMapping("/export")
        @RateLimited(value = "1/1h", key = "{arg.id}")
        public void export(String id) {}
    }

    private static TestApp app;

    @BeforeAll
    static void start() {
        app = TestApp.start(SETTINGS, Site.class);
    }

    @AfterAll
    static void stop() {
        app.close();
    }

    @AfterEach
    void refill() {
        SecurityContextHolder.clearContext();
        app.refill();
    }

    private static List<String> warnings() {
        return app.bean(StartupWarnings.class).all();
    }

    private static String overview() {
        return app.get("/actuator/ratelimit").body();
    }

    @Test
    void anAsyncMethodIsChargedToItsCallerAtThatCallersCost() {
        for (int client = 1; client <= 5; client++) {
            assertThat(app.get("/mail", "X-Forwarded-For: 192.0.2." + client).status())
                    .isEqualTo(200);
        }
        assertThat(app.get("/mail", "X-Forwarded-For: 192.0.2.1", "X-Weight: 2").status())
                .isEqualTo(429);
        assertThat(app.statuses(2, "/mail", "X-Forwarded-For: 192.0.2.1")).containsExactly(200, 429);

        assertThat(app.bean(Mailer.class).sent()).hasSize(6).allMatch(mail -> mail.contains(" on task-"));
        assertThat(warnings()).noneMatch(warning -> warning.contains("Mailer.send"));
    }

    @Test
    void aMonoKeepsTheKeyOfTheRequestThatAskedForIt() {
        assertThat(app.statuses(2, "/later", "X-Tenant: a")).containsExactly(200, 429);
        assertThat(app.get("/later", "X-Tenant: b").status()).isEqualTo(200);
    }

    @Test
    void withoutARequestTheUserStillCountsAndAStrangerCausesAWarning() {
        Mailer mailer = app.bean(Mailer.class);
        mailer.greet(() -> "ann");
        mailer.greet(() -> "bob");
        assertRejected(() -> mailer.greet(() -> "ann"));
        for (String user : List.of("ann", "bob")) {
            SecurityContextHolder.getContext().setAuthentication(new TestingAuthenticationToken(user, "", "USER"));
            mailer.draft();
            assertRejected(mailer::draft);
        }
        assertThat(warnings())
                .noneMatch(warning -> warning.contains("Mailer.draft") || warning.contains("Mailer.greet"));

        SecurityContextHolder.clearContext();
        mailer.draft();
        assertThat(overview()).contains("Mailer.draft() is called without a request");
    }

    @Test
    void startUpWarnsOfWhatItCanForesee() {
        assertThat(overview())
                .contains("Mailer.digest() is called without a request")
                .containsPattern("Remote.fetch\\(\\) does nothing.*maxWait.*OutboundLimits");
    }

    @Test
    void aServicesRejectionIsNamed() {
        app.get("/draft");
        Reply rejected = app.get("/draft");

        assertThat(rejected.field("violated-policies")).isEqualTo("[Mailer.draft]");
        assertThat(rejected.header("RateLimit-Limit")).isEqualTo("1");
        assertThat(overview()).contains("every call of its method: 1/1h per {client}");
    }

    @Test
    void aRejectionThatIsNotTheClientsDoingDescribesNoLimit() {
        app.get("/paced");
        Reply rejected = app.get("/paced");

        assertThat(rejected.status()).isEqualTo(429);
        assertThat(rejected.header("Retry-After")).isNotNull();
        assertThat(rejected.headers().keySet()).noneMatch(name -> name.contains("RateLimit"));
    }

    @Test
    void aClassInASpringPackageIsLimited() {
        app.bean(Visits.class).book();
        assertRejected(app.bean(Visits.class)::book);
    }

    @Test
    void aLazyBeanBehindItsInterfaceIsListed() {
        app.bean(Archive.class).store();

        assertThat(overview()).contains("\"DiskArchive.store\"");
        assertThat(app.bean(MeterRegistry.class)
                        .get("throttle.allowed")
                        .tag("rule", "DiskArchive.store")
                        .counter()
                        .count())
                .isEqualTo(1);
    }

    @Test
    void aSecondServletsHandlersAreLimitedOrWarnedOf() {
        assertThat(app.statuses(2, "/second/report")).containsExactly(200, 429);
        assertThat(overview())
                .contains("\"SecondSite.report\"")
                .containsPattern("SecondSite, a bean of a child context.*needs a proxy");
    }

    @RateLimited(value = "1/1h", key = "all")
    static class Poller implements Lifecycle {

        private boolean running = true;

        public void poll() {}

        @Override
        public void start() {}

        @Override
        public void stop() {
            running = false;
        }

        @Override
        public boolean isRunning() {
            return running;
        }
    }

    @Test
    void aBeanWhoseBudgetIsSpentIsStillStopped() {
        Services.on("memory", Poller.class).run(context -> {
            Poller poller = context.getBean(Poller.class);
            poller.poll();
            assertRejected(poller::poll);
            context.close();
            assertThat(poller.isRunning()).isFalse();
        });
    }
}
