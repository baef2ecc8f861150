package dev.ratelimit.spring.internal.method;

import dev.ratelimit.spring.internal.annotation.ProxiedMethods;
import java.lang.reflect.Method;

/** A limited method of one class. */
record Callee(Class<?> type, Method implementation, CallStyle style) {

    static Callee of(Class<?> type, Method called) {
        Method implementation = ProxiedMethods.implementation(type, called);
        return new Callee(type, implementation, CallStyle.of(implementation));
    }
}
