package dev.ratelimit.spring.internal.method;

import java.util.Set;
import java.lang.reflect.Method;
import java.util.concurrent.CompletionStage;
import java.util.stream.Stream;
import org.springframework.core.KotlinDetector;
import org.springframework.core.ReactiveAdapter;
import org.springframework.core.ReactiveAdapterRegistry;
import org.springframework.util.ClassUtils;

/** When a method's work is done, which decides when it is charged and for how long it holds its permit. */
enum CallStyle {
    /** During the call, or until the {@link java.util.concurrent.CompletionStage} that it returns completes. */
    BLOCKING,
    /** At each subscription to what it returns. */
    REACTIVE,
    /** In a Kotlin coroutine, which Spring's proxies show to advice as a publisher. */
    SUSPENDING;

    static final String FLOW = "kotlinx.coroutines.flow.Flow";

    private static final boolean REACTOR = isPresent("reactor.core.publisher.Flux");
    private static final boolean COROUTINES = REACTOR && isPresent("kotlinx.coroutines.reactor.MonoKt");

    static CallStyle of(Method method) {
        if (KotlinDetector.isSuspendingFunction(method)) {
            return COROUTINES ? SUSPENDING : BLOCKING;
        }
        return REACTOR && canBeReplaced(method.getReturnType()) ? REACTIVE : BLOCKING;
    }

    /** Tells whether a method does its work later, in a way that cannot be followed here. */
    static boolean escapes(Method method) {
        boolean lazy = KotlinDetector.isSuspendingFunction(method)
                || Supertypes.include(method.getReturnType(), Set.of(FLOW, "org.reactivestreams.Publisher"));
        return lazy && of(method) == BLOCKING;
    }

    /** A future has begun its work when it is returned, and a subclass of a reactive type cannot be made. */
    private static boolean canBeReplaced(Class<?> type) {
        if (CompletionStage.class.isAssignableFrom(type) || type.getName().equals("kotlinx.coroutines.Deferred")) {
            return false;
        }
        ReactiveAdapter adapter = ReactiveAdapterRegistry.getSharedInstance().getAdapter(type);
        return adapter != null && adapter.getReactiveType() == type;
    }

    private static boolean isPresent(String type) {
        return ClassUtils.isPresent(type, CallStyle.class.getClassLoader());
    }
}
