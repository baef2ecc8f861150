package dev.ratelimit.spring.internal.web.flow;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Limit;
import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.testing.TestApp;
import jakarta.servlet.http.HttpServletRequest;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.util.List;
import java.util.stream.Stream;
import org.aopalliance.intercept.MethodInterceptor;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.aop.framework.autoproxy.BeanNameAutoProxyCreator;
import org.springframework.aop.support.AopUtils;
import org.springframework.context.annotation.Bean;
import org.springframework.core.annotation.AliasFor;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RestController;

class AnnotationHttpTest {

    private static TestApp app;

    @Retention(RetentionPolicy.RUNTIME)
    @RateLimited
    @interface Scarce {
        @AliasFor(annotation = RateLimited.class)
        String[] value() default "2/1h";
    }

    @RestController
    @RateLimited("2/1h")
    static class WholeClass {
        @GetMapping({"/class/a", "/class/b"})
        void first() {}

        @GetMapping("/class/c")
        void second() {}

        @RateLimited("3/1h")
        @GetMapping("/class/own")
        void own() {}
    }

    abstract static class Base<T> {
        @RateLimited("2/1h")
        @GetMapping("/inherited")
        void inherited() {}

        @RateLimited("9/1h")
        @GetMapping("/overridden")
        abstract void overridden(@RequestParam(required = false) T value);
    }

    @RestController
    static class Methods extends Base<String> {

        @Override
        @RateLimited("2/1h")
        void overridden(String value) {}

        @Scarce
        @GetMapping("/meta")
        void meta() {}

        @RateLimited("${app.rate}")
        @GetMapping("/property")
        void property() {}

        @RateLimited(burst = 4, refill = "1/1h", cost = 2)
        @GetMapping("/burst")
        void burst() {}

        @RateLimited(value = "2/1h", algorithm = Limit.Algorithm.SLIDING_WINDOW)
        @RateLimited(value = "1/1h", shadow = true)
        @GetMapping("/window")
        void window() {}

        @RateLimited(policy = "pair")
        @GetMapping("/policy")
        void policy() {}

        @RateLimited(value = "1/1h", key = "{var.id}")
        @RateLimited("3/1h")
        @GetMapping("/repeated/{id}")
        void repeated() {}

        @RateLimited(value = "1/1h", name = "shared")
        @GetMapping("/shared/a")
        void shared() {}

        @RateLimited(value = "1/1h", name = "shared")
        @GetMapping("/shared/b")
        void sharedToo() {}

        @RateLimited("1/1h")
        @GetMapping("/overload/a")
        void overload() {}

        @RateLimited("1/1h")
        @GetMapping("/overload/b")
        void overload(HttpServletRequest request) {}

        @RateLimited(value = "1/1h", count = "failures")
        @GetMapping("/failures")
        void failures(@RequestParam int needed) {}
    }

    @RestController
    public interface JdkApi {
        @RateLimited("2/1h")
        @GetMapping("/jdk/interface")
        void declared();

        @GetMapping("/jdk/class")
        void implemented();
    }

    static class Jdk implements JdkApi {
        @Override
        public void declared() {}

        @Override
        @RateLimited("2/1h")
        public void implemented() {}
    }

    @RateLimited("2/1h")
    public interface CglibApi {
        @GetMapping("/cglib")
        void declared();
    }

    @RestController
    static class Cglib implements CglibApi {
        @Override
        public void declared() {}
    }

    static class Proxies {
        @Bean
        MethodInterceptor advice() {
            return call -> call.proceed();
        }

        @Bean
        static BeanNameAutoProxyCreator jdkProxies() {
            return proxies("*.Jdk", false);
        }

        @Bean
        static BeanNameAutoProxyCreator cglibProxies() {
            return proxies("*.Cglib", true);
        }

        private static BeanNameAutoProxyCreator proxies(String beans, boolean subclass) {
            BeanNameAutoProxyCreator creator = new BeanNameAutoProxyCreator();
            creator.setBeanNames(beans);
            creator.setInterceptorNames("advice");
            creator.setProxyTargetClass(subclass);
            return creator;
        }
    }

    @BeforeAll
    static void start() {
        app = TestApp.start("""
                app.rate: 2 per hour
                spring.aop.auto: false
                rate-limit:
                  policies.pair.limit: 2/1h
                  rules:
                    - {path: /policy, policy: pair}
                    - {path: /meta, exempt: true}
                """, WholeClass.class, Methods.class, Jdk.class, Cglib.class, Proxies.class);
    }

    @AfterAll
    static void stop() {
        app.close();
    }

    @BeforeEach
    void refill() {
        app.refill();
    }

    private static List<Integer> statuses(String... paths) {
        return Stream.of(paths).map(path -> app.get(path).status()).toList();
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "/inherited",
                "/overridden",
                "/meta",
                "/property",
                "/burst",
                "/window",
                "/policy",
                "/jdk/interface",
                "/jdk/class",
                "/cglib"
            })
    void isEnforcedOnce(String path) {
        assertThat(app.statuses(3, path)).containsExactly(200, 200, 429);
    }

    @Test
    void theProxiesAreReal() {
        assertThat(AopUtils.isJdkDynamicProxy(app.bean(JdkApi.class))).isTrue();
        assertThat(AopUtils.isCglibProxy(app.bean(CglibApi.class))).isTrue();
    }

    @Test
    void aClassIsOneBudgetAndAMethodReplacesIt() {
        assertThat(statuses("/class/a", "/class/c", "/class/b")).containsExactly(200, 200, 429);
        assertThat(app.statuses(4, "/class/own")).containsExactly(200, 200, 200, 429);
        assertThat(app.get("/class/own").field("violated-policies")).isEqualTo("[WholeClass.own]");
    }

    @Test
    void repeatedAnnotationsAreChargedAllOrNothing() {
        assertThat(statuses("/repeated/1", "/repeated/1", "/repeated/2", "/repeated/3", "/repeated/4"))
                .containsExactly(200, 429, 200, 200, 429);
    }

    @Test
    void onlyAnExplicitNameSharesABudget() {
        assertThat(statuses("/shared/a", "/shared/b", "/overload/a", "/overload/b"))
                .containsExactly(200, 429, 200, 200);
    }

    @Test
    void countsByOutcome() {
        assertThat(statuses("/failures?needed=1", "/failures?needed=1", "/failures", "/failures?needed=1"))
                .containsExactly(200, 200, 400, 429);
    }
}
