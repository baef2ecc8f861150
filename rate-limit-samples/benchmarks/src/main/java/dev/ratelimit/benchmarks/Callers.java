package dev.ratelimit.benchmarks;

import java.util.concurrent.ThreadFactory;

/** So many threads of one kind. */
record Callers(int count, ThreadFactory factory) {

    static Callers platform(int count) {
        return new Callers(count, Thread::new);
    }

    /** By reflection, since this module compiles for Java 17. */
    static Callers virtual(int count) throws ReflectiveOperationException {
        Object builder = Thread.class.getMethod("ofVirtual").invoke(null);
        return new Callers(count, (ThreadFactory)
                Class.forName("java.lang.Thread$Builder").getMethod("factory").invoke(builder));
    }
}
