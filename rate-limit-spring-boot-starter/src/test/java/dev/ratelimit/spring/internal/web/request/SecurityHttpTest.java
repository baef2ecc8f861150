package dev.ratelimit.spring.internal.web.request;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.ratelimit.spring.RateLimitBuckets;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.Base64;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.boot.test.system.CapturedOutput;
import org.springframework.boot.test.system.OutputCaptureExtension;
import org.springframework.context.annotation.Bean;
import org.springframework.core.annotation.Order;
import org.springframework.security.authentication.ProviderManager;
import org.springframework.security.authentication.dao.DaoAuthenticationProvider;
import org.springframework.security.config.Customizer;
import org.springframework.security.config.annotation.web.builders.HttpSecurity;
import org.springframework.security.core.userdetails.User;
import org.springframework.security.core.userdetails.UserDetailsService;
import org.springframework.security.crypto.password.PasswordEncoder;
import org.springframework.security.oauth2.jwt.Jwt;
import org.springframework.security.provisioning.InMemoryUserDetailsManager;
import org.springframework.security.web.SecurityFilterChain;
import org.springframework.web.cors.CorsConfiguration;

class SecurityHttpTest {

    private static TestApp app;

    static class Secured {

        @Bean
        UserDetailsService users() {
            return new InMemoryUserDetailsManager(
                    User.withUsername("alice").password("right").build(),
                    User.withUsername("carol").password("right").build());
        }

        @Bean
        PasswordEncoder plainText() {
            return new PasswordEncoder() {
                @Override
                public String encode(CharSequence raw) {
                    return raw.toString();
                }

                @Override
                public boolean matches(CharSequence raw, String encoded) {
                    return encoded.contentEquals(raw);
                }
            };
        }

        /** Has an AuthenticationManager of its own, which publishes no events. */
        @Bean
        @Order(1)
        SecurityFilterChain silent(HttpSecurity http, UserDetailsService users, PasswordEncoder encoder)
                throws Exception {
            DaoAuthenticationProvider provider = new DaoAuthenticationProvider(users);
            provider.setPasswordEncoder(encoder);
            return http.securityMatcher("/silent/**")
                    .csrf(csrf -> csrf.disable())
                    .authenticationManager(new ProviderManager(provider))
                    .formLogin(form -> form.loginProcessingUrl("/silent/login"))
                    .build();
        }

        @Bean
        @Order(2)
        SecurityFilterChain site(HttpSecurity http) throws Exception {
            CorsConfiguration allowed = new CorsConfiguration();
            allowed.addAllowedOrigin("https://app.example");
            allowed.addAllowedMethod("GET");
            return http.csrf(csrf -> csrf.disable())
                    .cors(cors -> cors.configurationSource(request -> allowed))
                    .httpBasic(Customizer.withDefaults())
                    .formLogin(
                            form -> form.failureHandler((request, response, failure) -> response.sendRedirect("/oops")))
                    .oauth2ResourceServer(server -> server.jwt(jwt -> jwt.decoder(token -> Jwt.withTokenValue(token)
                            .header("alg", "none")
                            .subject(token)
                            .claim("org", Map.of("id", token.charAt(0)))
                            .build())))
                    .authorizeHttpRequests(requests -> requests.requestMatchers("/open", "/error")
                            .permitAll()
                            .anyRequest()
                            .authenticated())
                    .build();
        }
    }

    @BeforeAll
    static void start() {
        app = TestApp.startSecured("""
                rate-limit:
                  rules:
                    - {name: address, path: /basic, limit: 3/1h, bucket-key: "{ip}"}
                    - {name: login, path: /**/login, limit: 3/1h, bucket-key: "{form.username}", count: failures}
                    - {name: org, path: /org, limit: 1/1h, bucket-key: "{claim.org.id}"}
                    - {name: user, path: [/me, /open], limit: 2/1h}
                    - {name: unreached, path: /unreached, limit: 1/1h}
                    - {name: vip, path: /held, pattern: "user=carol", exempt: true}
                    - {name: held, path: /held, limit: 1/1h, bucket-key: "{ip}"}
                """, Secured.class, Echo.class);
    }

    @AfterAll
    static void stop() {
        app.close();
    }

    @BeforeEach
    void refill() {
        app.refill();
    }

    private static String basic(String user, String password) {
        byte[] credentials = (user + ":" + password).getBytes(StandardCharsets.UTF_8);
        return "Authorization: Basic " + Base64.getEncoder().encodeToString(credentials);
    }

    @Test
    void anAddressRuleSeesWrongPasswords() {
        assertThat(app.statuses(4, "/basic", basic("alice", "wrong"))).containsExactly(401, 401, 401, 429);
    }

    @Test
    void usersBehindOneAddressHaveTheirOwnBudgetsAndAnonymousIsNoUser() {
        assertThat(app.statuses(3, "/me", basic("alice", "right"))).containsExactly(200, 200, 429);
        assertThat(app.statuses(3, "/me", basic("carol", "right"))).containsExactly(200, 200, 429);
        app.get("/open");
        assertThat(app.bean(RateLimitBuckets.class)
                        .bucket("user", Map.of("ip", "127.0.0.1"))
                        .peek()
                        .remaining())
                .isEqualTo(1);
    }

    @ParameterizedTest
    @ValueSource(strings = {"/login", "/silent/login"})
    void aFailedFormLoginCountsAlthoughItRedirects(String path) {
        assertThat(IntStream.range(0, 6)
                        .map(i -> app.postForm(path, "username=alice&password=right")
                                .status()))
                .containsOnly(302);
        assertThat(IntStream.range(0, 4)
                        .map(i -> app.postForm(path, "username=alice&password=wrong")
                                .status()))
                .containsExactly(302, 302, 302, 429);
        assertThat(app.postForm(path, "username=carol&password=right").header("Location"))
                .endsWith("/");
    }

    @Test
    void aSuccessAfterAFailureInTheSameSessionIsGivenBack() {
        String session =
                app.postForm("/silent/login", "username=alice&password=wrong").header("Set-Cookie");
        app.send(
                "POST",
                "/silent/login",
                "username=alice&password=right",
                "Content-Type: application/x-www-form-urlencoded",
                "Cookie: " + session.substring(0, session.indexOf(';')));
        RateLimitBuckets buckets = app.bean(RateLimitBuckets.class);
        await().until(() ->
                buckets.bucket("login", Map.of("form.username", "alice")).peek().remaining() == 2);
    }

    @Test
    void aClaimNamesTheBucket() {
        assertThat(Stream.of("a1", "b1", "a2")
                        .map(token -> app.get("/org", "Authorization: Bearer " + token)
                                .status()))
                .containsExactly(200, 200, 429);
    }

    @Test
    void writtenOrderHoldsAcrossSecurityAndIsWarnedAbout() {
        assertThat(app.statuses(3, "/held", basic("carol", "right"))).containsOnly(200);
        assertThat(app.statuses(2, "/held", basic("alice", "right"))).containsExactly(200, 429);
        assertThat(app.bean(RuleRegistry.class).current().warnings())
                .singleElement()
                .asString()
                .contains("'held'", "held back");
    }

    @Test
    @ExtendWith(OutputCaptureExtension.class)
    void aUserRuleThatSecurityKeepsRequestsFromIsWarnedAboutOnce(CapturedOutput log) {
        app.get("/unreached", basic("alice", "right"));
        assertThat(log).doesNotContain("rule 'unreached'");

        assertThat(app.statuses(3, "/unreached", basic("alice", "wrong"))).containsOnly(401);
        await().untilAsserted(() ->
                assertThat(log).containsOnlyOnce("rule 'unreached'").contains("nothing limited it"));
    }

    @Test
    void applicationCodeBlocksAUserByRawName() {
        app.bean(RateLimitBuckets.class).bucket("user", Map.of("user", "alice")).block(Duration.ofHours(1));
        assertThat(app.get("/me", basic("alice", "right")).header("Retry-After"))
                .isEqualTo("3600");
        assertThat(app.get("/me", basic("carol", "right")).status()).isEqualTo(200);
    }

    @Test
    void aRejectionBeforeSecurityHasItsCorsHeaders() {
        app.statuses(3, "/basic");
        Reply rejected = app.get("/basic", "Origin: https://app.example");
        assertThat(rejected.status()).isEqualTo(429);
        assertThat(rejected.header("Access-Control-Allow-Origin")).isEqualTo("https://app.example");
    }

    @Test
    void aPreflightWithCredentialsIsNotFree() {
        app.statuses(3, "/basic");
        String[] preflight = {
            "Origin: https://app.example", "Access-Control-Request-Method: GET", basic("alice", "guess")
        };
        assertThat(app.send("OPTIONS", "/basic", "", preflight).status()).isEqualTo(429);
    }
}
