package dev.ratelimit.spring.internal.method;

import java.util.Set;

/** Knows the threads that must never block: Reactor's, and Netty's. */
final class EventLoops {

    private static final Set<String> MARKS =
            Set.of("reactor.core.scheduler.NonBlocking", "io.netty.util.concurrent.FastThreadLocalThread");

    private static final ClassValue<Boolean> BY_TYPE = new ClassValue<>() {
        @Override
        protected Boolean computeValue(Class<?> type) {
            return Supertypes.include(type, MARKS);
        }
    };

    private EventLoops() {}

    static boolean includeThisThread() {
        return BY_TYPE.get(Thread.currentThread().getClass());
    }
}
