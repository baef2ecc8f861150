package dev.ratelimit.spring.internal.web.request;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.internal.text.Keys;
import dev.ratelimit.spring.RateLimitBuckets;
import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.RequestPlaceholder;
import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.spring.testing.TestApp;
import jakarta.servlet.Filter;
import jakarta.servlet.http.HttpServlet;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletRequestWrapper;
import jakarta.servlet.http.HttpServletResponse;
import java.security.Principal;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.beans.factory.support.BeanDefinitionRegistry;
import org.springframework.beans.factory.support.BeanDefinitionRegistryPostProcessor;
import org.springframework.beans.factory.support.RootBeanDefinition;
import org.springframework.boot.test.system.CapturedOutput;
import org.springframework.boot.test.system.OutputCaptureExtension;
import org.springframework.boot.web.servlet.ServletRegistrationBean;
import org.springframework.context.annotation.Bean;
import org.springframework.security.authentication.ProviderManager;
import org.springframework.security.authentication.RememberMeAuthenticationProvider;
import org.springframework.security.authentication.TestingAuthenticationToken;
import org.springframework.security.authentication.dao.DaoAuthenticationProvider;
import org.springframework.security.config.annotation.web.builders.HttpSecurity;
import org.springframework.security.core.Authentication;
import org.springframework.security.core.context.SecurityContextHolder;
import org.springframework.security.core.userdetails.User;
import org.springframework.security.core.userdetails.UserDetailsService;
import org.springframework.security.oauth2.core.DefaultOAuth2AuthenticatedPrincipal;
import org.springframework.security.oauth2.core.user.DefaultOAuth2User;
import org.springframework.security.oauth2.jwt.Jwt;
import org.springframework.security.oauth2.server.resource.authentication.JwtAuthenticationToken;
import org.springframework.security.oauth2.server.resource.authentication.OpaqueTokenAuthenticationProvider;
import org.springframework.security.web.SecurityFilterChain;
import org.springframework.security.web.authentication.AnonymousAuthenticationFilter;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.servlet.HandlerInterceptor;
import org.springframework.web.servlet.config.annotation.InterceptorRegistry;
import org.springframework.web.servlet.config.annotation.WebMvcConfigurer;
import org.springframework.web.servlet.function.RouterFunction;
import org.springframework.web.servlet.function.RouterFunctions;
import org.springframework.web.servlet.function.ServerResponse;

@ExtendWith(OutputCaptureExtension.class)
class IdentityHttpTest {

    private static final String SECRET = "s3cret-0123456789abcdef";
    private static TestApp app;

    record Account(String username, String passwordHash) {}

    record Nameless(String passwordHash) {}

    static class Entity {
        public long getId() {
            return 42;
        }
    }

    static class ApiKeyAuthentication extends TestingAuthenticationToken {
        private static final long serialVersionUID = 1;

        ApiKeyAuthentication(String key) {
            super(key, "", "USER");
        }
    }

    private static Authentication as(Object principal) {
        return new TestingAuthenticationToken(principal, "", "USER");
    }

    private static Jwt jwt(String claim) {
        return Jwt.withTokenValue(SECRET)
                .header("alg", "none")
                .jti(UUID.randomUUID().toString())
                .claim(claim, "ann")
                .build();
    }

    private static Authentication authentication(String kind) {
        return switch (kind) {
            case "entity" -> as(new Entity());
            case "record" -> as(new Account("ann", SECRET));
            case "map" -> as(Map.of("username", "ann", "password", SECRET));
            case "oauth2-user" -> as(new DefaultOAuth2User(List.of(), Map.of("login", "ann"), "login"));
            case "jwt-principal" -> as(jwt("sub"));
            case "jwt-without-subject" -> new JwtAuthenticationToken(jwt("client_id"), List.of());
            case "key-as-both" -> new TestingAuthenticationToken(SECRET, SECRET, "USER");
            case "key-as-principal" -> new ApiKeyAuthentication(SECRET);
            default -> as(new Nameless(SECRET + UUID.randomUUID()));
        };
    }

    @RestController
    static class Application implements WebMvcConfigurer {

        @GetMapping({"/me", "/plan"})
        String plain() {
            return "handled";
        }

        @GetMapping("/annotated")
        @RateLimited("2/1h")
        String annotated() {
            return "handled";
        }

        @Bean
        RouterFunction<ServerResponse> routes() {
            return RouterFunctions.route()
                    .GET("/route", request -> ServerResponse.ok().body("handled"))
                    .build();
        }

        @Bean
        ServletRegistrationBean<HttpServlet> servlet() {
            return new ServletRegistrationBean<>(
                    new HttpServlet() {
                        @Override
                        protected void doGet(HttpServletRequest request, HttpServletResponse response) {
                            response.setStatus(200);
                        }
                    },
                    "/servlet");
        }

        @Bean
        RequestPlaceholder member() {
            return request -> request.getAttribute("member") instanceof String name ? name : "guest";
        }

        @Bean
        UserDetailsService users() {
            return name -> User.withUsername(name).password("{noop}right").build();
        }

        @Bean
        SecurityFilterChain site(HttpSecurity http, UserDetailsService users) throws Exception {
            Filter own = (request, response, chain) -> {
                String kind = ((HttpServletRequest) request).getHeader("X-Kind");
                if (kind != null) {
                    SecurityContextHolder.getContext().setAuthentication(authentication(kind));
                }
                chain.doFilter(request, response);
            };
            return http.csrf(csrf -> csrf.disable())
                    .authenticationManager(new ProviderManager(
                            new DaoAuthenticationProvider(users),
                            new RememberMeAuthenticationProvider("key"),
                            new OpaqueTokenAuthenticationProvider(token -> new DefaultOAuth2AuthenticatedPrincipal(
                                    Map.of(
                                            token.equals(SECRET) ? "sub" : "username",
                                            token.equals(SECRET) ? token : "ann"),
                                    List.of()))))
                    .formLogin(
                            form -> form.failureHandler((request, response, failure) -> response.sendRedirect("/oops")))
                    .rememberMe(remember -> remember.key("key").alwaysRemember(true))
                    .oauth2ResourceServer(server -> server.opaqueToken(opaque -> opaque.introspector(token -> null)))
                    .addFilterBefore(own, AnonymousAuthenticationFilter.class)
                    .build();
        }

        /** Registers a filter after every other bean, as a library's later auto-configuration does. */
        @Bean
        static BeanDefinitionRegistryPostProcessor library() {
            Filter filter = (request, response, chain) -> {
                String name = ((HttpServletRequest) request).getHeader("X-Filter");
                if ("wrong".equals(name)) {
                    ((HttpServletResponse) response).setStatus(401);
                    return;
                }
                chain.doFilter(
                        name == null
                                ? request
                                : new HttpServletRequestWrapper((HttpServletRequest) request) {
                                    @Override
                                    public Principal getUserPrincipal() {
                                        return () -> name;
                                    }
                                },
                        response);
            };
            return (BeanDefinitionRegistry registry) -> registry.registerBeanDefinition(
                    "libraryFilter", new RootBeanDefinition(Filter.class, () -> filter));
        }

        @Override
        public void addInterceptors(InterceptorRegistry registry) {
            registry.addInterceptor(new HandlerInterceptor() {
                @Override
                public boolean preHandle(HttpServletRequest request, HttpServletResponse response, Object handler) {
                    String name = request.getHeader("X-Interceptor");
                    if ("wrong".equals(name)) {
                        response.setStatus(401);
                        return false;
                    }
                    if (name != null) {
                        SecurityContextHolder.getContext().setAuthentication(as(name));
                        request.setAttribute("member", name);
                    }
                    return true;
                }
            });
        }
    }

    @BeforeAll
    static void start() {
        app = TestApp.startSecured("""
                rate-limit:
                  rules:
                    - {name: login, path: /login, limit: 3/1h, bucket-key: "{ip}", count: failures}
                    - {name: user, path: [/me, /route, /missing, /servlet], limit: 2/1h}
                    - {name: plan, path: /plan, limit: 2/1h, bucket-key: "{member}"}
                """, Application.class);
    }

    @AfterAll
    static void stop() {
        app.close();
    }

    @BeforeEach
    void refill() {
        app.refill();
    }

    private static long remaining(String placeholder, String value) {
        return app.bean(RateLimitBuckets.class)
                .bucket("user", Map.of(placeholder, value))
                .peek()
                .remaining();
    }

    @ParameterizedTest
    @CsvSource({
        "X-Kind: entity, 42",
        "X-Kind: record, ann",
        "X-Kind: map, ann",
        "X-Kind: oauth2-user, ann",
        "X-Kind: jwt-principal, ann",
        "X-Kind: jwt-without-subject, ann",
        "Authorization: Bearer opaque, ann"
    })
    void aPrincipalHasAStableName(String header, String name, CapturedOutput log) {
        assertThat(app.statuses(3, "/me", header)).containsExactly(200, 200, 429);
        assertThat(remaining("user", name)).isZero();
        assertThat(log).doesNotContain(SECRET);
    }

    @ParameterizedTest
    @ValueSource(strings = {"X-Kind: key-as-both", "X-Kind: key-as-principal", "Authorization: Bearer " + SECRET})
    void aNameThatIsTheSecretBecomesADigest(String header, CapturedOutput log) {
        assertThat(app.statuses(3, "/me", header)).containsExactly(200, 200, 429);
        assertThat(remaining("user", Keys.digest(SECRET))).isZero();
        assertThat(log).doesNotContain(SECRET);
    }

    @Test
    void aNamelessPrincipalIsLimitedByAddressWithOneWarning(CapturedOutput log) {
        assertThat(app.statuses(3, "/me", "X-Kind: nameless")).containsExactly(200, 200, 429);
        assertThat(remaining("ip", "127.0.0.1")).isZero();
        assertThat(log).containsOnlyOnce("implement java.security.Principal").doesNotContain(SECRET);
    }

    @ParameterizedTest
    @CsvSource({
        "X-Filter, /me",
        "X-Filter, /route",
        "X-Filter, /servlet",
        "X-Filter, /annotated",
        "X-Interceptor, /me",
        "X-Interceptor, /route",
        "X-Interceptor, /annotated",
        "X-Interceptor, /plan"
    })
    void usersWhoAreNamedLateAreApart(String header, String path) {
        assertThat(app.statuses(3, path, header + ": ann")).containsExactly(200, 200, 429);
        assertThat(app.statuses(3, path, header + ": bob")).containsExactly(200, 200, 429);
        assertThat(app.statuses(3, path)).containsExactly(200, 200, 429);
    }

    @ParameterizedTest
    @CsvSource({"X-Filter, /me", "X-Interceptor, /me", "X-Interceptor, /annotated"})
    void guessesThatAreRefusedLateStayLimited(String header, String path) {
        assertThat(app.statuses(3, path, header + ": wrong")).containsExactly(401, 401, 429);
        assertThat(app.get(path, header + ": ann").status()).isEqualTo(429);
    }

    @Test
    void aRequestWithoutAHandlerStaysLimited() {
        assertThat(app.statuses(3, "/missing", "X-Filter: ann")).containsExactly(404, 404, 429);
    }

    @Test
    void aFailedLoginCountsWithTheApplicationsOwnManagerAndHandler() {
        assertThat(logins(5, "right")).containsOnly(302);
        assertThat(logins(4, "wrong")).containsExactly(302, 302, 302, 429);
    }

    private static List<Integer> logins(int times, String password) {
        return IntStream.range(0, times)
                .mapToObj(i -> app.postForm("/login", "username=ann&password=" + password)
                        .status())
                .toList();
    }

    @Test
    void aRememberedUserKeepsTheirName() {
        String cookies = app.postForm("/login", "username=ann&password=right").header("Set-Cookie");
        String cookie = cookies.substring(cookies.indexOf("remember-me=")).split(";", 2)[0];
        assertThat(app.statuses(3, "/me", "Cookie: " + cookie)).containsExactly(200, 200, 429);
        assertThat(remaining("user", "ann")).isZero();
    }

    static class Unfiltered implements WebMvcConfigurer {

        @Bean
        RequestPlaceholder member() {
            return request -> (String) request.getAttribute("member");
        }

        @Override
        public void addInterceptors(InterceptorRegistry registry) {
            registry.addInterceptor(new HandlerInterceptor() {
                @Override
                public boolean preHandle(HttpServletRequest request, HttpServletResponse response, Object handler) {
                    request.setAttribute("member", request.getHeader("X-Interceptor"));
                    return true;
                }
            });
        }
    }

    @Test
    void withoutFiltersAnInterceptorChangesTheRuleAndAnAddressRuleIsPaidOnce() {
        try (TestApp plain = TestApp.start("""
                rate-limit:
                  signatures: ["{member}"]
                  rules:
                    - {name: flood, group: flood, limit: 100/1h, bucket-key: "{ip}"}
                    - {name: vip, pattern: carol, exempt: true}
                    - {name: member, limit: 1/1h, bucket-key: "{member}"}
                """, Unfiltered.class, Echo.class)) {
            assertThat(plain.statuses(3, "/x", "X-Interceptor: carol")).containsOnly(200);
            assertThat(plain.statuses(2, "/x", "X-Interceptor: ann")).containsExactly(200, 429);
            assertThat(plain.statuses(2, "/x")).containsExactly(200, 429);
            // Six of the seven: the last is rejected at the first point, which is all or nothing.
            assertThat(plain.bean(RateLimitBuckets.class)
                            .bucket("flood", Map.of("ip", "127.0.0.1"))
                            .peek()
                            .remaining())
                    .isEqualTo(94);
        }
    }
}
