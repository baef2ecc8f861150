package dev.ratelimit.testing;

import com.tngtech.archunit.core.domain.AccessTarget.MethodCallTarget;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.domain.JavaMethodCall;
import java.util.List;
import java.util.Set;
import java.util.concurrent.Executor;

/** Finds calls that would run on the JDK's timer or its common pool. */
public final class SharedJdkThreads {

    private static final Set<String> METHODS =
            Set.of("delayedExecutor", "orTimeout", "completeOnTimeout", "commonPool", "parallel", "parallelStream");

    private SharedJdkThreads() {}

    public static List<String> usesIn(JavaClasses classes) {
        return classes.stream()
                .flatMap(type -> type.getMethodCallsFromSelf().stream())
                .filter(call -> isShared(call.getTarget()))
                .map(JavaMethodCall::getDescription)
                .toList();
    }

    private static boolean isShared(MethodCallTarget method) {
        boolean withoutExecutor = method.getName().endsWith("Async")
                && method.getRawParameterTypes().stream().noneMatch(type -> type.isEquivalentTo(Executor.class));
        return method.getOwner().getPackageName().startsWith("java.util")
                && (withoutExecutor || METHODS.contains(method.getName()));
    }
}
