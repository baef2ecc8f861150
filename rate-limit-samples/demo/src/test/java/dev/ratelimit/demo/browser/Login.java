package dev.ratelimit.demo.browser;

import org.springframework.context.annotation.Bean;
import org.springframework.core.env.Environment;
import org.springframework.security.config.Customizer;
import org.springframework.security.config.annotation.web.builders.HttpSecurity;
import org.springframework.security.config.annotation.web.configuration.EnableWebSecurity;
import org.springframework.security.core.userdetails.User;
import org.springframework.security.core.userdetails.UserDetailsService;
import org.springframework.security.provisioning.InMemoryUserDetailsManager;
import org.springframework.security.web.SecurityFilterChain;
import org.springframework.security.web.csrf.CookieCsrfTokenRepository;

/** Puts the actuator behind a form login, with the kind of CSRF protection that {@code test.csrf} names. */
@EnableWebSecurity
class Login {

    @Bean
    SecurityFilterChain chain(HttpSecurity http, Environment environment) {
        return http.authorizeHttpRequests(requests -> requests.requestMatchers("/actuator/**")
                        .authenticated()
                        .anyRequest()
                        .permitAll())
                .formLogin(Customizer.withDefaults())
                .csrf(csrf -> {
                    String kind = environment.getRequiredProperty("test.csrf");
                    if (kind.equals("cookie")) {
                        csrf.csrfTokenRepository(new CookieCsrfTokenRepository());
                    } else if (kind.equals("spa")) {
                        csrf.spa();
                    }
                })
                .build();
    }

    @Bean
    UserDetailsService users() {
        return new InMemoryUserDetailsManager(
                User.withUsername("oncall").password("{noop}secret").build());
    }
}
