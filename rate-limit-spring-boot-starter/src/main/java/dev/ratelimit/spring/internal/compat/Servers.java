package dev.ratelimit.spring.internal.compat;

/** Tells the servers apart by the packages of their own requests and responses, where they behave differently. */
public final class Servers {

    private Servers() {}

    public static boolean isTomcat(Object unwrapped) {
        return unwrapped.getClass().getName().startsWith("org.apache.catalina.");
    }

    public static boolean isJetty(Object unwrapped) {
        return unwrapped.getClass().getName().startsWith("org.eclipse.jetty.");
    }
}
