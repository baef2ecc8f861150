package dev.ratelimit.internal.limiter;

import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.Source;
import dev.ratelimit.internal.store.Replies;
import java.time.Duration;
import java.util.Collections;
import java.util.List;

/** The decision on claims that were decided together, which speaks through the one that matters most. */
record JointDecision(BucketDecision leading, boolean allowed, List<BucketDecision> all) implements Decision {

    static JointDecision of(List<BucketDecision> parts) {
        BucketDecision leading = parts.get(0);
        for (BucketDecision part : parts) {
            if (outranks(part, leading)) {
                leading = part;
            }
        }
        return new JointDecision(leading, leading.allowed() || !leading.isEnforced(), parts);
    }

    private static boolean outranks(BucketDecision part, BucketDecision leading) {
        int order = Integer.compare(rank(part), rank(leading));
        if (order != 0) {
            return order > 0;
        }
        return part.allowed()
                ? part.remaining() < leading.remaining()
                : part.retryAfter().compareTo(leading.retryAfter()) > 0;
    }

    /** A store's own answer says more than one given for it, and a rejection more than an admission. */
    private static int rank(BucketDecision part) {
        if (!part.isEnforced()) {
            return 0;
        }
        return (part.allowed() ? 1 : 3) + (part.isAnswered() ? 1 : 0);
    }

    @Override
    public List<Decision> parts() {
        return Collections.unmodifiableList(all);
    }

    @Override
    public Reason reason() {
        return allowed ? Reason.ALLOWED : leading.reason();
    }

    @Override
    public String key() {
        return leading.key();
    }

    @Override
    public Limit limit() {
        return leading.limit();
    }

    @Override
    public long remaining() {
        return leading.remaining();
    }

    @Override
    public Duration retryAfter() {
        return allowed ? Duration.ZERO : leading.retryAfter();
    }

    @Override
    public Duration timeUntilFull() {
        return leading.timeUntilFull();
    }

    @Override
    public Source source() {
        return leading.source();
    }

    @Override
    public boolean settle(long realCost) {
        boolean settled = true;
        for (Decision part : all) {
            settled &= part.settle(realCost);
        }
        return settled;
    }

    @Override
    public void release() {
        // All are sent before any is awaited, so that those on one server share a call.
        all.stream().map(BucketDecision::releaseAsync).toList().forEach(Replies::await);
    }

    @Override
    public String toString() {
        return "Decision" + all;
    }
}
