package dev.ratelimit.spring.internal;

import dev.ratelimit.internal.charge.RuleResult;
import dev.ratelimit.internal.text.LetterCase;
import dev.ratelimit.spring.Rejection;
import org.jspecify.annotations.Nullable;

/**
 * What became of a request as a whole, however many rules it met.
 *
 * @param reason why it was turned away, as the meters name that; null if it was not
 * @param rule the one that stands for the request, if any does
 */
public record Verdict(
        RuleResult outcome,
        @Nullable String reason,
        @Nullable String rule) {

    public static final String DENIED = "denied";

    /** A rule could not read the body. */
    public static final String BODY = "body";

    public static Verdict refused(String reason, @Nullable String rule) {
        return new Verdict(RuleResult.REJECTED, reason, rule);
    }

    public static String nameOf(Rejection.Reason reason) {
        return LetterCase.lower(reason.name());
    }
}
