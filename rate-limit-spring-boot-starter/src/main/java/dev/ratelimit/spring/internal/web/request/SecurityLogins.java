package dev.ratelimit.spring.internal.web.request;

import jakarta.servlet.Filter;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.ListableBeanFactory;
import org.springframework.security.core.Authentication;
import org.springframework.security.web.SecurityFilterChain;
import org.springframework.security.web.authentication.AbstractAuthenticationProcessingFilter;
import org.springframework.security.web.authentication.AuthenticationFailureHandler;
import org.springframework.security.web.authentication.AuthenticationFilter;
import org.springframework.security.web.authentication.RememberMeServices;

/**
 * Hears of failed logins from the login filters themselves. An application's own AuthenticationManager publishes no
 * events, and its own failure handler leaves no trace.
 */
public final class SecurityLogins {

    private SecurityLogins() {}

    public static void watch(ListableBeanFactory beans) {
        beans.getBeanProvider(SecurityFilterChain.class).stream()
                .map(SecurityFilterChain::getFilters)
                .flatMap(filters -> filters == null ? Stream.empty() : filters.stream())
                .distinct()
                .forEach(SecurityLogins::watch);
    }

    private static void watch(Filter filter) {
        if (filter instanceof AbstractAuthenticationProcessingFilter login) {
            login.setRememberMeServices(new Watching(login.getRememberMeServices()));
        } else if (filter instanceof AuthenticationFilter login) {
            AuthenticationFailureHandler handler = login.getFailureHandler();
            login.setFailureHandler((request, response, failure) -> {
                SecurityUsers.loginFailed(request);
                handler.onAuthenticationFailure(request, response, failure);
            });
        }
    }

    /** A login filter tells these services of each failure before it answers, and lets anyone replace them. */
    private record Watching(RememberMeServices services) implements RememberMeServices {

        @Override
        public @Nullable Authentication autoLogin(HttpServletRequest request, HttpServletResponse response) {
            return services.autoLogin(request, response);
        }

        @Override
        public void loginFail(HttpServletRequest request, HttpServletResponse response) {
            SecurityUsers.loginFailed(request);
            services.loginFail(request, response);
        }

        @Override
        public void loginSuccess(HttpServletRequest request, HttpServletResponse response, Authentication user) {
            services.loginSuccess(request, response, user);
        }
    }
}
