package dev.ratelimit.spring.internal.actuate;

import dev.ratelimit.Bucket;
import dev.ratelimit.Change;
import dev.ratelimit.Limit;
import dev.ratelimit.StoreException;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.rule.Budgets;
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
        @Nullable String limit,
        @Nullable String id) {

    private static final Log AUDIT = LogFactory.getLog("dev.ratelimit.audit");
    private static final List<String> NAMES =
            List.of("block", "unblock", "reset", "penalize", "reward", "override", "clear-override", "grant");

    Fields applyTo(RuleBuckets.Found found, HttpServletRequest request) {
        RuleBucket target = found.target();
        Bucket bucket = target.bucket();
        Change change;
        boolean changed;
        try {
            change = run(target);
            changed = runOnSiblings(found) || change.changed();
        } catch (StoreException e) {
            audit(bucket, request, "not confirmed by the store");
            throw e;
        }
        audit(bucket, request, changed ? "done" : "nothing to do");
        return new Fields()
                .with("changed", changed)
                .with("tokens", change.tokens())
                .with("bucket", target.describe(change.state()));
    }

    private Change run(RuleBucket target) {
        Bucket bucket = target.bucket();
        if (bucket.limit().isHardBlock()) {
            throw new IllegalArgumentException(
                    "This key's rule is a hard block, which no action lifts; change the rule");
        }
        return switch (name) {
            case "block" -> bucket.block(parsedDuration());
            case "unblock" -> target.unblock();
            case "reset" -> bucket.reset();
            case "penalize" -> bucket.penalize(tokensToMove(target));
            case "reward" -> bucket.reward(tokensToMove(target));
            case "grant" -> bucket.grant(credits(target), required("id", id));
            case "override" -> bucket.override(parsedLimit(bucket.limit()), parsedDuration());
            case "clear-override" -> bucket.clearOverride();
            default ->
                throw new IllegalArgumentException(
                        Spelling.quote(name) + " is not an action; " + Spelling.suggest(name, NAMES));
        };
    }

    /** A block is on the customer, whichever buckets their bean gives them. Returns whether any of these changed. */
    private boolean runOnSiblings(RuleBuckets.Found found) {
        boolean changed = false;
        if (List.of("block", "unblock", "reset").contains(name)) {
            for (RuleBucket sibling : found.siblings().get()) {
                Change change = name.equals("block") ? sibling.bucket().block(parsedDuration()) : sibling.unblock();
                changed |= change.changed();
            }
        }
        return changed;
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

    /** Reads a limit of the bucket's kind. A quota's period cannot change, so its amount is enough. */
    private Limit parsedLimit(Limit own) {
        String text = required("limit", limit);
        boolean amount = text.matches("\\d{1,18}");
        return switch (own.kind()) {
            case RATE -> Limit.parse(text, own.algorithm());
            case QUOTA -> amount ? own.withCapacity(Long.parseLong(text)) : Limit.quota(text);
            case CONCURRENCY -> {
                if (!amount) {
                    throw new IllegalArgumentException(
                            "This bucket holds permits, so its limit is a whole number, such as 20, but is "
                                    + Spelling.quote(text));
                }
                yield Limit.concurrency(Long.parseLong(text));
            }
        };
    }

    private long tokensToMove(RuleBucket target) {
        if (target.bucket().limit().kind() == Limit.Kind.CONCURRENCY) {
            throw new IllegalArgumentException(
                    "Only requests take and return permits; to allow more or fewer at once, override the limit");
        }
        // Under the wrong capacity, these would move too little, or cut a larger bucket down.
        if (!target.limitKnown()) {
            throw new IllegalArgumentException("To " + name + " needs this customer's limit, which only the bean "
                    + target.limitBean() + " knows; override the limit first");
        }
        String text = required("tokens", tokens);
        if (!text.matches("\\d{1,18}")) {
            throw new IllegalArgumentException("The tokens must be a whole number, but are " + Spelling.quote(text));
        }
        return Long.parseLong(text);
    }

    private long credits(RuleBucket target) {
        String key = target.bucket().key();
        if (key.startsWith(Budgets.FALLBACK) || key.startsWith(Match.FAILED_LOGINS_PREFIX)) {
            throw new IllegalArgumentException("This bucket is not the one that a customer's requests spend; leave out "
                    + key.substring(0, key.indexOf(':') + 1) + " at the key's start");
        }
        String text = required("tokens", tokens);
        if (!text.matches("[-+]?\\d{1,18}")) {
            throw new IllegalArgumentException(
                    "The tokens must be a whole number, below 0 to take credits away, but are " + Spelling.quote(text));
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
                Stream.of(name, limit, tokens, duration, id == null ? null : "with id " + id)
                        .filter(Objects::nonNull)
                        .toList());
        AUDIT.warn(Text.printable(what) + " by " + (user == null ? "no user" : Spelling.quote(user.getName()))
                + " from " + Text.printable(request.getRemoteAddr()) + ", " + outcome + ": "
                + Text.printable(bucket.key()));
    }
}
