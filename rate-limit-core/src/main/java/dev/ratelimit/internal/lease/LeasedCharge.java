package dev.ratelimit.internal.lease;

import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.store.Reading;
import dev.ratelimit.internal.store.Store;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/** One request's claims, all or nothing: leases pay for those that they can, and the store is asked for the rest. */
final class LeasedCharge {

    private static final class Part {
        final Claim claim;

        @Nullable
        LeasedKey key;

        @Nullable
        Lease paidBy;

        @Nullable
        Reading reading;

        long batch;
        long sentAt;

        Part(Claim claim) {
            this.claim = claim;
        }
    }

    private final Store store;
    private final List<Part> parts;
    private final List<Part> open = new ArrayList<>();

    LeasedCharge(List<Claim> claims, LeaseTable table, Store store, LongSupplier clock) {
        this.store = store;
        this.parts = new ArrayList<>(claims.size());
        for (Claim claim : claims) {
            Part part = new Part(claim);
            parts.add(part);
            LeasedKey key =
                    LeasedKey.isLargeEnough(claim.limit()) ? table.findOrAdd(claim.key()) : table.find(claim.key());
            if (key == null || !payOrPlan(part, key, clock)) {
                open.add(part);
            }
        }
    }

    private static boolean payOrPlan(Part part, LeasedKey key, LongSupplier clock) {
        Lease lease = key.lease();
        long now = clock.getAsLong();
        part.reading = lease == null ? null : lease.take(part.claim, now);
        if (part.reading != null) {
            part.paidBy = lease;
            return true;
        }
        part.key = key;
        part.sentAt = now;
        part.batch = key.batchFor(part.claim, lease, now);
        return false;
    }

    boolean isDecided() {
        return open.isEmpty();
    }

    /** Returns what to ask the store next. */
    List<Claim> question() {
        List<Claim> claims = new ArrayList<>(open.size());
        for (Part part : open) {
            claims.add(part.batch == 0 ? part.claim : part.claim.costing(part.claim.cost() + part.batch));
        }
        return claims;
    }

    /** Takes the answer to the {@link #question}. A refusal that a batch may have caused leaves a second, without batches. */
    void hear(List<Reading> answers) {
        boolean batched = false;
        boolean refused = false;
        for (int i = 0; i < open.size(); i++) {
            Part part = open.get(i);
            Reading answer = answers.get(i);
            batched |= part.batch > 0;
            refused |= answer.refused();
            part.reading = part.key == null ? answer : part.key.heard(part.claim, part.batch, answer, part.sentAt);
            part.batch = 0;
        }
        if (batched && refused) {
            // A claim that failed may have been charged, so it is never sent again.
            open.removeIf(part -> Objects.requireNonNull(part.reading).status() == Reading.Status.FAILED);
            return;
        }
        open.clear();
        if (refused) {
            for (Part part : parts) {
                if (part.paidBy != null) {
                    part.paidBy.putBack(part.claim.cost(), store);
                    part.reading = Objects.requireNonNull(part.reading).givenBack(part.claim.cost());
                }
            }
        }
    }

    List<Reading> readings() {
        List<Reading> readings = new ArrayList<>(parts.size());
        for (Part part : parts) {
            readings.add(Objects.requireNonNull(part.reading));
        }
        return readings;
    }
}
