package dev.ratelimit.internal.limiter;

import dev.ratelimit.Charge;
import dev.ratelimit.internal.store.Claim;

record BucketCharge(BucketHandle bucket, Claim claim) implements Charge {

    @Override
    public long cost() {
        return claim.cost();
    }

    @Override
    public String toString() {
        return "Charge[" + cost() + " on " + bucket + "]";
    }
}
