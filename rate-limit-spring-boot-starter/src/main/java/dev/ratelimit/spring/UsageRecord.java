package dev.ratelimit.spring;

import java.time.Instant;
import java.util.Map;

/** What one key used of one quota in one window. Immutable. For reading, not for implementing: it may gain methods. */
public interface UsageRecord {

    /** Returns the bucket's key. One that starts with {@code fallback:} was charged while the rule's limit bean failed. */
    String key();

    /**
     * Returns the key's values by their placeholders' names, such as {@code user}. A credential is there as its digest. A key
     * of over 256 bytes has none.
     */
    Map<String, String> values();

    /** Returns the quota's period, such as {@code month} or {@code 15m}. */
    String period();

    /** Returns the window's first instant. */
    Instant windowStartsAt();

    /** Returns the first instant after the window. */
    Instant windowEndsAt();

    /** Returns the quota's amount at the window's latest charge. */
    long limit();

    /** Returns all the tokens that stand charged, with {@link #fromCredits} and {@link #overage}. */
    long used();

    /** Returns the tokens that credits paid for. */
    long fromCredits();

    /** Returns the tokens that neither the quota nor credits had room for. */
    long overage();
}
