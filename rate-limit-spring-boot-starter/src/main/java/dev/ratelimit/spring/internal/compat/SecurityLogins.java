package dev.ratelimit.spring.internal.compat;

import jakarta.servlet.Filter;
import jakarta.servlet.ServletException;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.ListableBeanFactory;
import org.springframework.security.authentication.BadCredentialsException;
import org.springframework.security.core.Authentication;
import org.springframework.security.core.context.SecurityContext;
import org.springframework.security.core.context.SecurityContextHolder;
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

    public static void watch(ListableBeanFactory beans, Consumer<HttpServletRequest> onFailure) {
        beans.getBeanProvider(SecurityFilterChain.class).stream()
                .map(SecurityFilterChain::getFilters)
                .flatMap(filters -> filters == null ? Stream.empty() : filters.stream())
                .distinct()
                .forEach(filter -> watch(filter, onFailure));
    }

    private static void watch(Filter filter, Consumer<HttpServletRequest> onFailure) {
        if (filter instanceof AbstractAuthenticationProcessingFilter login) {
            login.setRememberMeServices(new Watching(login.getRememberMeServices(), onFailure));
        } else if (filter instanceof AuthenticationFilter login) {
            AuthenticationFailureHandler handler = login.getFailureHandler();
            login.setFailureHandler((request, response, failure) -> {
                onFailure.accept(request);
                handler.onAuthenticationFailure(request, response, failure);
            });
        }
    }

    /** Lets a login fail in a filter of our own, which no request ever meets. */
    static boolean hearsOfFailures() throws IOException, ServletException {
        AtomicBoolean heard = new AtomicBoolean();
        Rehearsal login = new Rehearsal();
        watch(login, request -> heard.set(true));
        login.fail();
        return heard.get();
    }

    @SuppressWarnings("NullAway") // Nothing on the way of a failure looks at the request or the response.
    private static final class Rehearsal extends AbstractAuthenticationProcessingFilter {

        Rehearsal() {
            super(request -> false);
            setAuthenticationFailureHandler((request, response, failure) -> {});
        }

        /** A failure clears the thread's security context, which the application may have set for its start-up. */
        void fail() throws IOException, ServletException {
            SecurityContext own = SecurityContextHolder.getContext();
            try {
                unsuccessfulAuthentication(null, null, new BadCredentialsException("A rehearsal"));
            } finally {
                if (own.getAuthentication() != null) {
                    SecurityContextHolder.setContext(own);
                }
            }
        }

        @Override
        public Authentication attemptAuthentication(HttpServletRequest request, HttpServletResponse response) {
            return null;
        }
    }

    /** A login filter tells these services of each failure before it answers, and lets anyone replace them. */
    private record Watching(RememberMeServices services, Consumer<HttpServletRequest> onFailure)
            implements RememberMeServices {

        @Override
        public @Nullable Authentication autoLogin(HttpServletRequest request, HttpServletResponse response) {
            return services.autoLogin(request, response);
        }

        @Override
        public void loginFail(HttpServletRequest request, HttpServletResponse response) {
            onFailure.accept(request);
            services.loginFail(request, response);
        }

        @Override
        public void loginSuccess(HttpServletRequest request, HttpServletResponse response, Authentication user) {
            services.loginSuccess(request, response, user);
        }
    }
}
