package dev.ratelimit.spring.internal.actuate;

import dev.ratelimit.Bucket;
import dev.ratelimit.Change;
import dev.ratelimit.Limit;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.rule.Budgets;
import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.internal.text.Text;
import dev.ratelimit.spring.internal.actuate.access.Audit;
import jakarta.servlet.http.HttpServletRequest;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/** A change that an operator asks for, with its arguments as they were typed. */
record BucketAction(
        String name,
        @Nullable String duration,
        @Nullable String tokens,
        @Nullable String limit,
        @Nullable String id) {

    private static final Duration LONGEST = Duration.ofDays(36_500);
    private static final List<String> NAMES = List.of(
            "block",
            "unblock",
            "reset",
            "penalize",
            "reward",
            "override",
            "clear-override",
            "grant",
            "rule",
            "clear-rule",
            "deny",
            "clear-deny");

    /** Refuses a misspelt action before its other fields are looked at. */
    void checkName() {
        if (!NAMES.contains(name)) {
            throw unknown();
        }
    }

    private IllegalArgumentException unknown() {
        return new IllegalArgumentException(
                Spelling.quote(name) + " is not an action; " + Spelling.suggest(name, NAMES));
    }

    Fields applyTo(RuleBuckets.Found found, HttpServletRequest request) {
        RuleBucket target = found.target();
        Fields answer = new Fields();
        boolean changed = new Audit(
                        request,
                        Text.printable(target.bucket().key()),
                        name,
                        limit,
                        tokens,
                        duration,
                        id == null ? null : "with id " + id)
                .run(() -> {
                    List<String> notes = notes(found);
                    Change change = run(target);
                    answer.with("tokens", change.tokens())
                            .with("bucket", target.describe(change.state()))
                            .with("notes", notes);
                    return runOnSiblings(found) || change.changed();
                });
        return answer.with("changed", changed);
    }

    /** Says why the action may not reach the customer whom the operator has in mind. */
    private List<String> notes(RuleBuckets.Found found) {
        List<String> notes = new ArrayList<>();
        if (name.equals("block") && found.inShadow()) {
            notes.add("This key's rule is in shadow, so the block stops nobody.");
        }
        if (List.of("block", "override", "grant").contains(name)
                && found.target().holdsNothing()
                && found.siblings().get().stream().allMatch(RuleBucket::holdsNothing)) {
            notes.add(
                    "No request has used this key lately. If it is misspelt, this reaches nobody; a search finds a customer's keys.");
        }
        return notes;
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
            default -> throw unknown();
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
        return Typed.duration(name, duration, LONGEST);
    }

    /** Reads a limit of the bucket's kind. An amount alone keeps the period that the bucket has. */
    private Limit parsedLimit(Limit own) {
        String text = required("limit", limit);
        OptionalLong amount = Typed.wholeNumber(text);
        if (amount.isPresent()) {
            return own.withCapacity(amount.getAsLong());
        }
        return switch (own.kind()) {
            case RATE -> Limit.parse(text, own.algorithm());
            case QUOTA -> Limit.quota(text);
            case CONCURRENCY ->
                throw new IllegalArgumentException(
                        "This bucket holds permits, so its limit is a whole number, such as 20, but is "
                                + Spelling.quote(text));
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
        return Typed.wholeNumber(text)
                .orElseThrow(() -> new IllegalArgumentException(
                        "The tokens must be a whole number, but are " + Spelling.quote(text)));
    }

    private long credits(RuleBucket target) {
        String key = target.bucket().key();
        if (key.startsWith(Budgets.FALLBACK) || key.startsWith(Match.FAILED_LOGINS_PREFIX)) {
            throw new IllegalArgumentException("This bucket is not the one that a customer's requests spend; leave out "
                    + key.substring(0, key.indexOf(':') + 1) + " at the key's start");
        }
        String text = required("tokens", tokens);
        long amount = Typed.wholeNumber(text.replaceFirst("^[-+]", ""))
                .orElseThrow(() -> new IllegalArgumentException(
                        "The tokens must be a whole number, below 0 to take credits away, but are "
                                + Spelling.quote(text)));
        return text.startsWith("-") ? -amount : amount;
    }

    private String required(String field, @Nullable String value) {
        return Typed.required(name, field, value);
    }
}
