package dev.ratelimit.spring.internal.actuate;

import dev.ratelimit.Bucket;
import dev.ratelimit.Change;
import dev.ratelimit.Limit;
import dev.ratelimit.StoreException;
import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.internal.text.Text;
import jakarta.servlet.http.HttpServletRequest;
import java.security.Principal;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.convert.DurationStyle;

/** A change that an operator asks for, with its arguments as they were typed. */
record BucketAction(
        String name,
        @Nullable String duration,
        @Nullable String tokens,
        @Nullable String limit) {

    private static final Log AUDIT = LogFactory.getLog("dev.ratelimit.audit");
    private static final List<String> NAMES =
            List.of("block", "unblock", "reset", "penalize", "reward", "override", "clear-override");

    Fields applyTo(Bucket bucket, HttpServletRequest request) {
        Change change;
        try {
            change = run(bucket);
        } catch (StoreException e) {
            audit(bucket, request, "not confirmed by the store");
            throw e;
        }
        audit(bucket, request, change.changed() ? "done" : "nothing to do");
        return new Fields()
                .with("changed", change.changed())
                .with("tokens", change.tokens())
                .with("bucket", RuleBuckets.describe(change.state()));
    }

    private Change run(Bucket bucket) {
        if (bucket.limit().isHardBlock()) {
            throw new IllegalArgumentException(
                    "This key's rule is a hard block, which no action lifts; change the rule");
        }
        return switch (name) {
            case "block" -> bucket.block(parsedDuration());
            case "unblock" -> bucket.unblock();
            case "reset" -> bucket.reset();
            case "penalize" -> bucket.penalize(parsedTokens());
            case "reward" -> bucket.reward(parsedTokens());
            case "override" ->
                bucket.override(
                        Limit.parse(required("limit", limit), bucket.limit().algorithm()), parsedDuration());
            case "clear-override" -> bucket.clearOverride();
            default ->
                throw new IllegalArgumentException(
                        Spelling.quote(name) + " is not an action; " + Spelling.suggest(name, NAMES));
        };
    }

    private Duration parsedDuration() {
        String text = required("duration", duration);
        // Boot would read a bare number as milliseconds, and someone who writes 1M may mean a month.
        if (!text.matches("\\d{1,9} ?(ms|s|m|h|d)")) {
            throw new IllegalArgumentException(
                    "The duration must be a whole number and ms, s, m, h or d, such as 15m, but is "
                            + Spelling.quote(text));
        }
        return DurationStyle.SIMPLE.parse(text.replace(" ", ""));
    }

    private long parsedTokens() {
        String text = required("tokens", tokens);
        if (!text.matches("\\d{1,18}")) {
            throw new IllegalArgumentException("The tokens must be a whole number, but are " + Spelling.quote(text));
        }
        return Long.parseLong(text);
    }

    private String required(String field, @Nullable String value) {
        if (value == null || value.isBlank()) {
            throw new IllegalArgumentException("To " + name + ", give the " + field);
        }
        return value.strip();
    }

    /** A warning, so that the trail outlives the usual level of a production log. */
    private void audit(Bucket bucket, HttpServletRequest request, String outcome) {
        Principal user = request.getUserPrincipal();
        String what = String.join(
                " ",
                Stream.of(name, limit, tokens, duration)
                        .filter(Objects::nonNull)
                        .toList());
        AUDIT.warn(Text.printable(what) + " by " + (user == null ? "no user" : Spelling.quote(user.getName()))
                + " from " + Text.printable(request.getRemoteAddr()) + ", " + outcome + ": "
                + Text.printable(bucket.key()));
    }
}
