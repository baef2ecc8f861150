package dev.ratelimit.spring.internal;

import java.util.regex.Pattern;

/** Recognizes this machine's own names, with no DNS look-up. */
public final class Loopback {

    private static final String IPV6 = "(::1|0:0:0:0:0:0:0:1)";
    private static final Pattern NAMES = Pattern.compile(
            "(localhost|127(\\.\\d{1,3}){3}|\\[" + IPV6 + "])(:\\d{1,5})?|" + IPV6, Pattern.CASE_INSENSITIVE);

    private Loopback() {}

    /** Tells whether an address, or a host with or without its port, can only mean this machine. */
    public static boolean isNamedBy(String host) {
        return NAMES.matcher(host).matches();
    }
}
