package dev.ratelimit.spring.internal.aot;

import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.aot.hint.MemberCategory;
import org.springframework.aot.hint.RuntimeHints;
import org.springframework.aot.hint.RuntimeHintsRegistrar;
import org.springframework.util.ClassUtils;

/** Keeps in a native image the files that are read, and the types that are reached by name. */
final class NativeHints implements RuntimeHintsRegistrar {

    private static final List<String> FILES = List.of(
            "dev/ratelimit/internal/redis/protocol/*.lua",
            "dev/ratelimit/spring/internal/actuate/*.html",
            "dev/ratelimit/spring/internal/actuate/*.css",
            "dev/ratelimit/spring/internal/actuate/*.js",
            "META-INF/spring-configuration-metadata.json");

    private static final List<String> PROXIED = List.of(
            "org.springframework.boot.actuate.health.HealthIndicator",
            "org.springframework.boot.health.contributor.HealthIndicator");

    /** Their public methods are called, and those of their nested types. */
    private static final List<String> CALLED = List.of(
            "org.springframework.boot.actuate.health.Health",
            "org.springframework.boot.health.contributor.Health",
            "org.springframework.boot.autoconfigure.data.redis.RedisConnectionDetails",
            "org.springframework.boot.data.redis.autoconfigure.DataRedisConnectionDetails",
            "org.springframework.boot.web.embedded.tomcat.TomcatServletWebServerFactory",
            "org.springframework.boot.tomcat.TomcatWebServerFactory",
            "org.springframework.http.converter.AbstractJacksonHttpMessageConverter",
            "org.springframework.web.service.registry.HttpServiceProxyRegistry",
            "org.springframework.web.socket.WebSocketSession",
            "dev.ratelimit.spring.internal.web.usage.UsageHandler",
            "jakarta.websocket.Session",
            "jakarta.servlet.http.HttpServletResponse",
            "org.eclipse.jetty.ee10.servlet.ServletApiRequest",
            "org.eclipse.jetty.ee11.servlet.ServletApiRequest",
            "org.eclipse.jetty.server.Request",
            "org.eclipse.jetty.server.ConnectionMetaData",
            "org.eclipse.jetty.io.Connection",
            "org.eclipse.jetty.io.EndPoint");

    /** Only their presence is asked for. */
    private static final List<String> LOOKED_FOR = List.of(
            "org.springframework.web.servlet.DispatcherServlet",
            "org.springframework.boot.actuate.endpoint.annotation.Endpoint",
            "reactor.core.publisher.Flux",
            "kotlinx.coroutines.reactor.MonoKt",
            "org.springframework.security.oauth2.core.ClaimAccessor");

    @Override
    public void registerHints(RuntimeHints hints, @Nullable ClassLoader loader) {
        FILES.forEach(hints.resources()::registerPattern);
        present(LOOKED_FOR, loader).forEach(type -> hints.reflection().registerType(type));
        present(PROXIED, loader).forEach(type -> {
            hints.proxies().registerJdkProxy(type);
            keepMethods(type, hints);
        });
        present(CALLED, loader).forEach(type -> {
            keepMethods(type, hints);
            Stream.of(type.getDeclaredClasses()).forEach(nested -> keepMethods(nested, hints));
        });
    }

    private static void keepMethods(Class<?> type, RuntimeHints hints) {
        hints.reflection().registerType(type, MemberCategory.INVOKE_PUBLIC_METHODS);
    }

    private static Stream<Class<?>> present(List<String> names, @Nullable ClassLoader loader) {
        return names.stream()
                .filter(name -> ClassUtils.isPresent(name, loader))
                .map(name -> ClassUtils.resolveClassName(name, loader));
    }
}
