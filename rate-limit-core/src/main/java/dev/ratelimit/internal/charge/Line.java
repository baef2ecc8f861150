package dev.ratelimit.internal.charge;

import dev.ratelimit.Bucket;
import dev.ratelimit.Decision;
import dev.ratelimit.Source;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.rule.Budget;
import dev.ratelimit.internal.rule.CompiledRule;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** One limit of one matched rule in a {@link Ledger}. */
public final class Line {

    final Match match;
    final Budget budget;
    final Bucket bucket;
    /** The tokens that this line takes itself. */
    long cost;
    /** Whether the request's outcome, as far as it was known, has undone the charge. */
    boolean givenBack;
    /** The earlier line on the same bucket, if there is one. */
    @Nullable
    Line first;

    @Nullable
    Decision decision;

    Line(Match match, Budget budget, Bucket bucket, long cost) {
        this.match = match;
        this.budget = budget;
        this.bucket = bucket;
        this.cost = cost;
    }

    public CompiledRule rule() {
        return match.rule();
    }

    public Budget budget() {
        return budget;
    }

    public Decision decision() {
        return Objects.requireNonNull(decision == null && first != null ? first.decision : decision);
    }

    /** Tells whether a store, or the insurance, gave the answer. */
    public boolean answered() {
        Source source = decision().source();
        return source != Source.FAIL_OPEN && source != Source.FAIL_CLOSED;
    }

    Line payer() {
        return first == null ? this : first;
    }

    /** A rejection says more than an admission, a longer wait more than a shorter, and fewer tokens more than many. */
    boolean outranks(@Nullable Line other) {
        if (other == null) {
            return true;
        }
        Decision mine = decision();
        Decision theirs = other.decision();
        if (mine.allowed() != theirs.allowed()) {
            return theirs.allowed();
        }
        if (answered() != other.answered()) {
            return answered();
        }
        return mine.allowed()
                ? mine.remaining() < theirs.remaining()
                : mine.retryAfter().compareTo(theirs.retryAfter()) > 0;
    }
}
