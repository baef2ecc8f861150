package dev.ratelimit.spring.testing;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.time.Duration;
import java.util.Base64;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Predicate;
import org.springframework.context.annotation.Bean;
import org.springframework.http.HttpStatus;
import org.springframework.security.authentication.AuthenticationManager;
import org.springframework.security.authentication.BadCredentialsException;
import org.springframework.security.authentication.TestingAuthenticationToken;
import org.springframework.security.config.Customizer;
import org.springframework.security.config.annotation.web.builders.HttpSecurity;
import org.springframework.security.core.userdetails.User;
import org.springframework.security.core.userdetails.UserDetailsService;
import org.springframework.security.crypto.password.PasswordEncoder;
import org.springframework.security.oauth2.jwt.BadJwtException;
import org.springframework.security.oauth2.jwt.Jwt;
import org.springframework.security.web.SecurityFilterChain;
import org.springframework.security.web.authentication.AuthenticationFilter;
import org.springframework.security.web.authentication.HttpStatusEntryPoint;
import org.springframework.security.web.authentication.www.BasicAuthenticationFilter;

/** Spring Security with four ways in, for which {@code right} is the one secret. Checks take a while, and so overlap. */
public class Logins {

    /** How many wrong secrets have been tried. */
    public final AtomicInteger guesses = new AtomicInteger();

    public static String basic(String user, String password) {
        return "Authorization: Basic " + Base64.getEncoder().encodeToString((user + ":" + password).getBytes(UTF_8));
    }

    /** Logs ann in through the form, and returns her cookie. */
    public static String session(TestApp app) {
        return "Cookie: "
                + app.postForm("/login", "username=ann&password=right")
                        .header("Set-Cookie")
                        .split(";", 2)[0];
    }

    private boolean check(CharSequence secret) {
        LockSupport.parkNanos(Duration.ofMillis(15).toNanos());
        boolean right = "right".contentEquals(secret);
        guesses.addAndGet(right ? 0 : 1);
        return right;
    }

    @Bean
    SecurityFilterChain site(HttpSecurity http) throws Exception {
        AuthenticationManager keys = key -> {
            if (!check(key.getName())) {
                throw new BadCredentialsException("No such key");
            }
            return new TestingAuthenticationToken("ann", "", "USER");
        };
        AuthenticationFilter apiKeys = new AuthenticationFilter(
                keys,
                request -> request.getHeader("X-Api-Key") == null
                        ? null
                        : new TestingAuthenticationToken(request.getHeader("X-Api-Key"), ""));
        apiKeys.setSuccessHandler((request, response, user) -> {});
        return http.csrf(csrf -> csrf.disable())
                .authorizeHttpRequests(all -> all.requestMatchers("/api/**", "/freed/**")
                        .authenticated()
                        .anyRequest()
                        .permitAll())
                .httpBasic(Customizer.withDefaults())
                .formLogin(Customizer.withDefaults())
                .oauth2ResourceServer(server -> server.jwt(jwt -> jwt.decoder(token -> {
                    if (!check(token)) {
                        throw new BadJwtException("No such token");
                    }
                    return Jwt.withTokenValue(token)
                            .header("alg", "none")
                            .subject("ann")
                            .build();
                })))
                .exceptionHandling(
                        errors -> errors.authenticationEntryPoint(new HttpStatusEntryPoint(HttpStatus.UNAUTHORIZED)))
                .addFilterBefore(apiKeys, BasicAuthenticationFilter.class)
                .build();
    }

    @Bean
    UserDetailsService users() {
        return name -> User.withUsername(name).password("right").build();
    }

    @Bean
    PasswordEncoder passwords() {
        return encoder(this::check);
    }

    /** Spring Security's own encoders are slow on purpose. */
    public static PasswordEncoder encoder(Predicate<CharSequence> isRight) {
        return new PasswordEncoder() {
            @Override
            public String encode(CharSequence password) {
                return password.toString();
            }

            @Override
            public boolean matches(CharSequence given, String stored) {
                return isRight.test(given);
            }
        };
    }
}
