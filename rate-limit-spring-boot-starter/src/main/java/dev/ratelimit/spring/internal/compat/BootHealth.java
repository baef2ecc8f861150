package dev.ratelimit.spring.internal.compat;

import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.util.Map;
import java.util.Optional;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Makes a {@code HealthIndicator} of whichever package this version of Boot keeps it in. It assumes the names of the methods
 * that build a {@code Health}.
 */
public final class BootHealth implements InvocationHandler {

    /** What an indicator says. */
    public record Report(boolean up, Map<String, Object> details) {}

    private final Supplier<Report> check;

    private BootHealth(Supplier<Report> check) {
        this.check = check;
    }

    /** Returns nothing without the actuator. */
    public static Optional<Class<?>> indicatorType(@Nullable ClassLoader loader) {
        return Reflected.present(
                        loader,
                        "org.springframework.boot.health.contributor.HealthIndicator",
                        "org.springframework.boot.actuate.health.HealthIndicator")
                .findFirst();
    }

    public static <T> T indicator(Class<T> type, Supplier<Report> check) {
        return type.cast(Proxy.newProxyInstance(type.getClassLoader(), new Class<?>[] {type}, new BootHealth(check)));
    }

    static Assumption assumption(@Nullable ClassLoader loader) {
        return new Assumption(
                indicatorType(loader).map(Class::getName).orElse("no.actuator"),
                "Spring Boot builds a Health with up(), withDetails() and build()",
                () -> {
                    Method health = indicatorType(loader).orElseThrow().getMethod("health");
                    return health(health.getReturnType(), new Report(true, Map.of())) != null;
                },
                "the limiter's health indicator fails; set management.health.rate-limit.enabled to false");
    }

    @Override
    public @Nullable Object invoke(Object proxy, Method method, Object[] arguments) throws Throwable {
        if (method.isDefault()) {
            return InvocationHandler.invokeDefault(proxy, method, arguments);
        }
        return switch (method.getName()) {
            case "equals" ->
                arguments[0] != null
                        && proxy.getClass().isInstance(arguments[0])
                        && equals(Proxy.getInvocationHandler(arguments[0]));
            case "hashCode" -> System.identityHashCode(proxy);
            case "toString" -> "The rate limiter's health indicator";
            default -> health(method.getReturnType(), check.get());
        };
    }

    private static Object health(Class<?> healthType, Report report) throws ReflectiveOperationException {
        Object builder = healthType.getMethod(report.up() ? "up" : "down").invoke(null);
        builder.getClass().getMethod("withDetails", Map.class).invoke(builder, report.details());
        return builder.getClass().getMethod("build").invoke(builder);
    }
}
