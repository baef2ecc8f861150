package dev.ratelimit.spring.internal.method;

import java.lang.reflect.Method;
import java.util.Set;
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

    /** The types whose work begins with a subscription. A future is none of them, since its work has begun when it is returned. */
    private static final Set<String> LAZY = Set.of(
            FLOW,
            "org.reactivestreams.Publisher",
            "java.util.concurrent.Flow$Publisher",
            "io.reactivex.rxjava3.core.ObservableSource",
            "io.reactivex.rxjava3.core.SingleSource",
            "io.reactivex.rxjava3.core.MaybeSource",
            "io.reactivex.rxjava3.core.CompletableSource",
            "io.smallrye.mutiny.Uni");

    private static final boolean REACTOR = isPresent("reactor.core.publisher.Flux");
    private static final boolean COROUTINES = REACTOR && isPresent("kotlinx.coroutines.reactor.MonoKt");

    static CallStyle of(Method method) {
        if (KotlinDetector.isSuspendingFunction(method)) {
            return COROUTINES ? SUSPENDING : BLOCKING;
        }
        return isLazy(method) && REACTOR && canBeReplaced(method.getReturnType()) ? REACTIVE : BLOCKING;
    }

    /** Tells whether a method does its work later, in a way that cannot be followed here. */
    static boolean escapes(Method method) {
        return isLazy(method) && of(method) == BLOCKING;
    }

    private static boolean isLazy(Method method) {
        return KotlinDetector.isSuspendingFunction(method) || Supertypes.include(method.getReturnType(), LAZY);
    }

    /** What the caller gets must be of the declared type, and a subclass of a reactive type cannot be made. */
    private static boolean canBeReplaced(Class<?> type) {
        ReactiveAdapter adapter = ReactiveAdapterRegistry.getSharedInstance().getAdapter(type);
        return adapter != null && adapter.getReactiveType() == type;
    }

    private static boolean isPresent(String type) {
        return ClassUtils.isPresent(type, CallStyle.class.getClassLoader());
    }
}
