package dev.ratelimit.spring.crossings;

import dev.ratelimit.Limit;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.internal.shedding.LoadShedder;
import dev.ratelimit.internal.usage.Metered;
import dev.ratelimit.rules.RuleLoader;
import dev.ratelimit.spring.LimitProvider;
import dev.ratelimit.spring.NotRateLimited;
import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.RequestCost;
import dev.ratelimit.spring.RequestLimits;
import dev.ratelimit.spring.crossings.Case.Login;
import dev.ratelimit.spring.crossings.Case.Request;
import dev.ratelimit.spring.crossings.Case.Work;
import dev.ratelimit.spring.testing.Logins;
import dev.ratelimit.testing.OverloadedShedder;
import jakarta.servlet.DispatcherType;
import jakarta.servlet.ServletRequest;
import jakarta.servlet.ServletRequestEvent;
import jakarta.servlet.ServletRequestListener;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.security.Principal;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Import;
import org.springframework.core.env.Environment;
import org.springframework.core.task.SimpleAsyncTaskExecutor;
import org.springframework.http.ResponseEntity;
import org.springframework.scheduling.annotation.EnableAsync;
import org.springframework.security.authentication.TestingAuthenticationToken;
import org.springframework.security.config.Customizer;
import org.springframework.security.config.annotation.web.builders.HttpSecurity;
import org.springframework.security.core.context.SecurityContextHolder;
import org.springframework.security.core.userdetails.User;
import org.springframework.security.core.userdetails.UserDetailsService;
import org.springframework.security.crypto.password.PasswordEncoder;
import org.springframework.security.web.SecurityFilterChain;
import org.springframework.web.bind.annotation.RequestMapping;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.context.request.async.DeferredResult;
import org.springframework.web.servlet.HandlerInterceptor;
import org.springframework.web.servlet.ModelAndView;
import org.springframework.web.servlet.config.annotation.InterceptorRegistry;
import org.springframework.web.servlet.config.annotation.WebMvcConfigurer;
import org.springframework.web.servlet.support.RequestContextUtils;

/** An application whose logins and handlers do whatever the drawn request says. {@link ModelRules} restates its beans. */
@EnableAsync
@Import(CrossingsService.class)
class CrossingsApplication implements WebMvcConfigurer {

    static final String LOGIN = "/a/login";
    static final String NUMBER = "X-Number";

    /** The requests in progress, by the number in their header. */
    static final Map<String, Visit> VISITS = new ConcurrentHashMap<>();

    /** One request, and the signals between the test and its handler. */
    record Visit(
            Request request,
            Runnable beforeAnswering,
            List<String> calls,
            CompletableFuture<Void> lingering,
            CompletableFuture<Void> mayGoOn,
            CompletableFuture<Void> ended) {

        Visit(Request request, Runnable beforeAnswering) {
            this(
                    request,
                    beforeAnswering,
                    new CopyOnWriteArrayList<>(),
                    new CompletableFuture<>(),
                    new CompletableFuture<>(),
                    new CompletableFuture<>());
        }

        static Visit of(ServletRequest request) {
            return VISITS.get(((HttpServletRequest) request).getHeader(NUMBER));
        }
    }

    @RestController
    @RequestMapping("/{area}")
    static class Handlers {

        @RequestMapping("/bare")
        public Object bare(HttpServletRequest request) {
            return handle(request);
        }

        @RequestMapping("/shared")
        @RateLimited(name = "shared", policy = "p", cost = 2)
        public Object shared(HttpServletRequest request) {
            return handle(request);
        }

        @RequestMapping("/failures")
        @RateLimited(name = "failures", value = "2/1h", key = "{ip}", count = "failures", ban = "2h")
        public Object failures(HttpServletRequest request) {
            return handle(request);
        }

        @RequestMapping("/target")
        @RateLimited(name = "target", value = "2/1h", key = "{param.id}")
        public Object target(HttpServletRequest request) {
            return handle(request);
        }

        @RequestMapping("/argument")
        @RateLimited(name = "caller", value = "4/1h", quota = "6/day", concurrency = 2)
        @RateLimited(name = "argument", policy = "q", key = "{arg.id}")
        public Object argument(HttpServletRequest request, @RequestParam("id") String id) {
            return handle(request);
        }

        @RequestMapping("/replacing")
        @RateLimited(name = "replacing", value = "3/1h", replaces = "r0")
        public Object replacing(HttpServletRequest request) {
            return handle(request);
        }

        @RequestMapping("/billed")
        @RateLimited(
                name = "billed",
                value = "4/1h",
                quota = "3/day",
                overage = "34%",
                warnAt = {"50%", "100%"},
                keepUsage = "1d",
                quotaCount = "successes",
                status = 401,
                sendHeaders = false)
        public Object billed(HttpServletRequest request) {
            return handle(request);
        }

        @RequestMapping("/excluded")
        @NotRateLimited
        public Object excluded(HttpServletRequest request) {
            return handle(request);
        }
    }

    private static Object handle(HttpServletRequest request) {
        Visit visit = Visit.of(request);
        Work work = visit.request().work();
        if (!work.forwardTo().isEmpty() && request.getDispatcherType() == DispatcherType.REQUEST) {
            return new ModelAndView("forward:" + work.forwardTo());
        }
        if (work.call() != null) {
            CrossingsService service =
                    RequestContextUtils.findWebApplicationContext(request).getBean(CrossingsService.class);
            visit.calls().addAll(CrossingsService.callTwice(service, work.call(), () -> linger(visit)));
        }
        RequestLimits limits = RequestLimits.of(request);
        return switch (work.style()) {
            case BLOCKING -> answer(visit, limits);
            case CALLABLE -> (Callable<Object>) () -> answer(visit, limits);
            case DEFERRED -> answerLater(visit, limits);
        };
    }

    private static DeferredResult<Object> answerLater(Visit visit, RequestLimits limits) {
        DeferredResult<Object> result = new DeferredResult<>();
        new Thread(() -> {
                    try {
                        result.setResult(answer(visit, limits));
                    } catch (IllegalStateException asDrawn) {
                        result.setErrorResult(asDrawn);
                    }
                })
                .start();
        return result;
    }

    private static void linger(Visit visit) {
        if (visit.request().work().lingers()) {
            visit.lingering().complete(null);
            visit.mayGoOn().join();
        }
        visit.beforeAnswering().run();
    }

    private static ResponseEntity<String> answer(Visit visit, RequestLimits limits) {
        Work work = visit.request().work();
        linger(visit);
        limits.settle(work.settles(), work.realCost());
        if (work.status() == 0) {
            throw new IllegalStateException("as drawn");
        }
        return ResponseEntity.status(work.status()).body("handled");
    }

    @Override
    public void addInterceptors(InterceptorRegistry registry) {
        registry.addInterceptor(new HandlerInterceptor() {
            @Override
            public boolean preHandle(HttpServletRequest request, HttpServletResponse response, Object handler) {
                Case.Caller caller = Visit.of(request).request().caller();
                if (caller.login() == Login.LATE) {
                    SecurityContextHolder.getContext()
                            .setAuthentication(new TestingAuthenticationToken(caller.user(), "", "USER"));
                }
                boolean refuses =
                        caller.login() == Login.WRONG_LATE && request.getDispatcherType() == DispatcherType.REQUEST;
                if (refuses) {
                    response.setStatus(403);
                }
                return !refuses;
            }
        });
    }

    /** The server tells this listener last, so by then the limiter has done all that it will. */
    @Bean
    ServletRequestListener ends() {
        return new ServletRequestListener() {
            @Override
            public void requestDestroyed(ServletRequestEvent event) {
                Visit.of(event.getServletRequest()).ended().complete(null);
            }
        };
    }

    @Bean
    SecurityFilterChain site(HttpSecurity http) throws Exception {
        return http.csrf(csrf -> csrf.disable())
                .httpBasic(Customizer.withDefaults())
                .formLogin(form -> form.loginProcessingUrl(LOGIN))
                .build();
    }

    @Bean
    UserDetailsService users() {
        return name -> User.withUsername(name).password("right").build();
    }

    @Bean
    PasswordEncoder passwords() {
        return Logins.encoder("right"::contentEquals);
    }

    /** Boot's own pool could be filled by the requests that linger. */
    @Bean
    SimpleAsyncTaskExecutor applicationTaskExecutor() {
        return new SimpleAsyncTaskExecutor();
    }

    @Bean
    OverloadedShedder overload(Environment environment) {
        return new OverloadedShedder(environment.getRequiredProperty("rate-limit.shadow", Boolean.class));
    }

    @Bean
    LoadShedder shedder(OverloadedShedder overload) {
        return overload.shedder;
    }

    @Bean
    Metered announcements(RateLimiter limiter) {
        return new Metered(limiter);
    }

    @Bean
    RequestCost weight() {
        return request -> Visit.of(request).request().caller().weight();
    }

    @Bean
    LimitProvider plans() {
        return request -> {
            if (Visit.of(request).request().caller().beanFails()) {
                throw new IllegalStateException("as drawn");
            }
            Principal user = request.getUserPrincipal();
            return switch (user == null ? "" : user.getName()) {
                case "ann" -> List.of(Limit.parse("5/1h"), Limit.quota("7/day"), Limit.concurrency(1));
                case "bob" -> LimitProvider.UNLIMITED;
                case "dan" -> List.of(Limit.quota("4/day"));
                default -> null;
            };
        };
    }

    /** With a loader, a handler may replace a rule that a case does not have. */
    @Bean
    RuleLoader noFurtherRules() {
        return List::of;
    }
}
