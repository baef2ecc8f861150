package dev.ratelimit.spring.internal.web.route;

import jakarta.servlet.http.HttpServletRequest;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.context.ApplicationContext;
import org.springframework.util.function.SingletonSupplier;
import org.springframework.web.context.WebApplicationContext;
import org.springframework.web.context.request.RequestContextHolder;
import org.springframework.web.context.request.ServletRequestAttributes;
import org.springframework.web.servlet.HandlerExecutionChain;
import org.springframework.web.servlet.HandlerMapping;

/**
 * Asks a handler mapping ahead of time without opening a session. A mapping makes the controller that it finds, and one
 * in session scope would give every rejected request a session of its own.
 */
public final class HandlerLookUps {

    private final Supplier<Boolean> hasSessionScope;

    public HandlerLookUps(ApplicationContext context) {
        this.hasSessionScope = SingletonSupplier.of(
                () -> context.getAutowireCapableBeanFactory() instanceof ConfigurableListableBeanFactory beans
                        && Stream.of(beans.getBeanDefinitionNames())
                                .map(name -> beans.getBeanDefinition(name).getScope())
                                .anyMatch(WebApplicationContext.SCOPE_SESSION::equals));
    }

    public @Nullable HandlerExecutionChain ask(HandlerMapping mapping, HttpServletRequest standIn) throws Exception {
        if (!hasSessionScope.get()
                || !(RequestContextHolder.getRequestAttributes() instanceof ServletRequestAttributes real)
                || real.getRequest().getSession(false) != null) {
            return mapping.getHandler(standIn);
        }
        PassingSession passing = new PassingSession(real);
        RequestContextHolder.setRequestAttributes(passing);
        try {
            return mapping.getHandler(standIn);
        } finally {
            RequestContextHolder.setRequestAttributes(real);
            passing.destructions.forEach(Runnable::run);
        }
    }

    /** The request's own attributes, but with a session that lasts only for the look-up. */
    private static final class PassingSession extends ServletRequestAttributes {

        final List<Runnable> destructions = new ArrayList<>();

        private final ServletRequestAttributes real;
        private final Map<String, Object> session = new HashMap<>();

        PassingSession(ServletRequestAttributes real) {
            super(real.getRequest(), real.getResponse());
            this.real = real;
        }

        @Override
        public @Nullable Object getAttribute(String name, int scope) {
            return scope == SCOPE_SESSION ? session.get(name) : real.getAttribute(name, scope);
        }

        @Override
        public void setAttribute(String name, Object value, int scope) {
            if (scope == SCOPE_SESSION) {
                session.put(name, value);
            } else {
                real.setAttribute(name, value, scope);
            }
        }

        @Override
        public void registerDestructionCallback(String name, Runnable callback, int scope) {
            if (scope == SCOPE_SESSION) {
                destructions.add(callback);
            } else {
                real.registerDestructionCallback(name, callback, scope);
            }
        }

        @Override
        public Object getSessionMutex() {
            return session;
        }
    }
}
