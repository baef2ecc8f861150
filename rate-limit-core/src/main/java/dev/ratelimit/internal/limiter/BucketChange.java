package dev.ratelimit.internal.limiter;

import dev.ratelimit.BucketState;
import dev.ratelimit.Change;

record BucketChange(boolean changed, long tokens, BucketState state) implements Change {

    @Override
    public String toString() {
        return "Change[" + (changed ? "changed" : "unchanged") + ", " + tokens + " tokens, " + state + "]";
    }
}
