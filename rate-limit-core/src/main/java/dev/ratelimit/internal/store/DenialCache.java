package dev.ratelimit.internal.store;

import dev.ratelimit.internal.algorithm.Level;
import dev.ratelimit.internal.algorithm.Micros;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicIntegerArray;
import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Repeats a store's recent rejections, so that a flood does not reach it. It never admits anything.
 *
 * <p>A rejected call leaves a reading for each of its keys. A later call is answered here only if every one of its keys
 * has a reading that can be carried forward exactly, and they still reject it; so the answer is the store's own, unless
 * another instance changed the bucket meanwhile. The table has a fixed size, and a collision just costs a store call.
 * When a rejection is merely too old to repeat, one thread asks again and the others briefly wait for its answer.
 */
public final class DenialCache extends StoreWrapper {

    private static final int SLOTS = 1 << 14;

    private record Remembered(
            Claim claim, Reading reading, long heardAt, AtomicBoolean renewing, CountDownLatch renewed) {}

    private final long lifetime;
    private final long renewalWaitNanos;
    private final LongSupplier clock;
    private final AtomicReferenceArray<@Nullable Remembered> table = new AtomicReferenceArray<>(SLOTS);

    /** Counts local changes to each slot's keys, so that a rejection that was under way during one is not kept. */
    private final AtomicIntegerArray changes = new AtomicIntegerArray(SLOTS);

    public DenialCache(Store store, Duration lifetime, Duration storeTimeout, LongSupplier clock) {
        super(store);
        this.lifetime = Micros.of(lifetime);
        this.renewalWaitNanos = storeTimeout.toNanos() / 8;
        this.clock = clock;
    }

    @Override
    public List<Reading> charge(List<Claim> claims) {
        Remembered last = find(claims.get(0).key());
        return last == null ? ask(claims) : recallOrAsk(last, claims, clock.getAsLong(), 0);
    }

    @Override
    public CompletableFuture<List<Reading>> chargeAsync(List<Claim> claims) {
        Remembered last = find(claims.get(0).key());
        List<Reading> recalled = last == null ? null : recall(last, claims, clock.getAsLong());
        if (recalled != null) {
            return CompletableFuture.completedFuture(recalled);
        }
        long changesBefore = changesTo(claims);
        return store.chargeAsync(claims).thenApply(readings -> learn(claims, readings, changesBefore));
    }

    @Override
    public OperationResult apply(Claim claim, Operation operation) {
        try {
            return store.apply(claim, operation);
        } finally {
            if (operation.writes()) {
                changed(claim.key());
            }
        }
    }

    @Override
    public CompletableFuture<OperationResult> applyAsync(Claim claim, Operation operation) {
        CompletableFuture<OperationResult> answer = store.applyAsync(claim, operation);
        if (!operation.writes() || operation instanceof Operation.Renew) {
            return answer;
        }
        // Once for this thread's next call, and again for a rejection that overtook the write.
        changed(claim.key());
        return operation.isOnPermit() ? answer : answer.whenComplete((result, failure) -> changed(claim.key()));
    }

    private List<Reading> ask(List<Claim> claims) {
        long changesBefore = changesTo(claims);
        return learn(claims, store.charge(claims), changesBefore);
    }

    private List<Reading> recallOrAsk(Remembered last, List<Claim> claims, long arrival, long nanosAlreadyWaited) {
        List<Reading> recalled = recall(last, claims, arrival);
        if (recalled != null) {
            return recalled;
        }
        long age = arrival - last.heardAt;
        boolean merelyOld = age >= lifetime && last.reading.now() + age < last.reading.retryAt();
        if (!merelyOld || nanosAlreadyWaited >= renewalWaitNanos) {
            return ask(claims);
        }
        if (last.renewing.getAndSet(true)) {
            return afterRenewal(last, claims, arrival, nanosAlreadyWaited);
        }
        try {
            return ask(claims);
        } finally {
            last.renewed.countDown();
        }
    }

    private List<Reading> afterRenewal(Remembered old, List<Claim> claims, long arrival, long nanosAlreadyWaited) {
        long start = System.nanoTime();
        try {
            var unused = old.renewed.await(renewalWaitNanos, TimeUnit.NANOSECONDS);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
        long waited = nanosAlreadyWaited + System.nanoTime() - start;
        Remembered fresh = find(claims.get(0).key());
        // What was heard since this request arrived answers it, however late its thread runs again.
        return fresh == null || fresh.heardAt <= old.heardAt
                ? ask(claims)
                : recallOrAsk(fresh, claims, Math.max(arrival, fresh.heardAt), waited);
    }

    private @Nullable List<Reading> recall(Remembered first, List<Claim> claims, long localNow) {
        List<Reading> readings = new ArrayList<>(claims.size());
        for (Claim claim : claims) {
            Remembered remembered = readings.isEmpty() ? first : find(claim.key());
            Reading reading = remembered == null ? null : carryForward(remembered, claim, localNow);
            if (reading == null) {
                return null;
            }
            readings.add(reading);
        }
        return isRepeatable(claims, readings) ? readings : null;
    }

    private @Nullable Reading carryForward(Remembered remembered, Claim claim, long localNow) {
        long age = localNow - remembered.heardAt;
        Reading then = remembered.reading;
        Controls controls = then.controls();
        long now = then.now() + age;
        if (age < 0
                || age >= lifetime
                || claim.cost() < remembered.claim.cost()
                || !claim.limit().equals(remembered.claim.limit())
                || (then.refused() && now >= then.retryAt())
                || !controls.activeAt(now).equals(controls)) {
            return null;
        }
        Level level = then.level().carriedTo(now);
        if (level == null) {
            return null;
        }
        if (level.knowsEveryCost() && !controls.overrideExpires()) {
            return Reading.uncharged(then.source(), level, controls, now, claim, null);
        }
        // When another cost would fit is in the window's log, or past the override's end: only the store knows.
        return claim.cost() == remembered.claim.cost() && claim.maxWait() + remembered.claim.maxWait() == 0
                ? new Reading(then.source(), then.status(), level, controls, now, then.retryAt(), false, false, null)
                : null;
    }

    private List<Reading> learn(List<Claim> claims, List<Reading> readings, long changesBefore) {
        if (!isRepeatable(claims, readings)) {
            for (Claim claim : claims) {
                forget(claim.key());
            }
            return readings;
        }
        long localNow = clock.getAsLong();
        for (int i = 0; i < claims.size(); i++) {
            Claim claim = claims.get(i);
            table.set(
                    slot(claim.key()),
                    new Remembered(claim, readings.get(i), localNow, new AtomicBoolean(), new CountDownLatch(1)));
            if (changesTo(claims) != changesBefore) {
                forget(claim.key());
            }
        }
        return readings;
    }

    private long changesTo(List<Claim> claims) {
        long sum = 0;
        for (int i = 0; i < claims.size(); i++) {
            sum += changes.get(slot(claims.get(i).key()));
        }
        return sum;
    }

    /** Tells whether the same call again would change nothing in the store, and could be answered without it. */
    private static boolean isRepeatable(List<Claim> claims, List<Reading> readings) {
        for (int i = 0; i < claims.size(); i++) {
            Reading reading = readings.get(i);
            Reading.Status status = reading.status();
            if (status == Reading.Status.CHARGED
                    || status == Reading.Status.FAILED
                    || status == Reading.Status.REFUSED_FOR_NOW
                    || reading.level().carriedTo(reading.now()) == null
                    || (claims.get(i).mayBan() && claims.get(i).consultsCounts(reading, claims, readings))
                    || (status == Reading.Status.FITS
                            && claims.get(i)
                                    .standsAmong(
                                            claims, other -> readings.get(other).refused()))) {
                return false;
            }
        }
        return true;
    }

    private void changed(String key) {
        changes.incrementAndGet(slot(key));
        forget(key);
    }

    private void forget(String key) {
        if (find(key) != null) {
            table.set(slot(key), null);
        }
    }

    private @Nullable Remembered find(String key) {
        Remembered remembered = table.get(slot(key));
        return remembered != null && remembered.claim.key().equals(key) ? remembered : null;
    }

    private static int slot(String key) {
        return (key.hashCode() * 0x9E3779B9) >>> (Integer.SIZE - Integer.numberOfTrailingZeros(SLOTS));
    }
}
