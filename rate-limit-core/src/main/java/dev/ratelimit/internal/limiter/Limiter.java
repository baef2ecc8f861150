package dev.ratelimit.internal.limiter;

import dev.ratelimit.Ban;
import dev.ratelimit.Bucket;
import dev.ratelimit.BucketState;
import dev.ratelimit.Charge;
import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimitEvent.Kind;
import dev.ratelimit.RateLimitListener;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.Source;
import dev.ratelimit.StoreException;
import dev.ratelimit.StoreHealth;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.event.Events;
import dev.ratelimit.internal.store.BanTerms;
import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.store.HardBlocks;
import dev.ratelimit.internal.store.Operation;
import dev.ratelimit.internal.store.OperationResult;
import dev.ratelimit.internal.store.OwnFaults;
import dev.ratelimit.internal.store.Reading;
import dev.ratelimit.internal.store.Replies;
import dev.ratelimit.internal.store.Store;
import dev.ratelimit.internal.text.Keys;
import dev.ratelimit.internal.text.Text;
import java.time.Clock;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** The one implementation of the API: it checks arguments, asks the store and tells the listeners. */
public final class Limiter implements RateLimiter {

    /** The most charges, and so the highest shadow group, in one call. */
    public static final int MAX_CHARGES = 64;

    public static final Duration DEFAULT_PERMIT_TTL = Duration.ofSeconds(15);

    private static final long PERMIT_NUMBERS = 1L << 53;

    /** A check of the store. With {@code ownFault}, it cannot decide through a fault in this JVM, which is no outage. */
    public record Health(boolean reachable, boolean ownFault, Duration latency, Optional<String> error, Source source)
            implements StoreHealth {}

    private final Store store;
    private final Events events;
    private final Clock clock;
    private final Permits permits;

    public Limiter(Store store, Events events, @Nullable Clock clock) {
        this(store, events, clock, DEFAULT_PERMIT_TTL);
    }

    public Limiter(Store store, Events events, @Nullable Clock clock, Duration permitTtl) {
        this.permits = new Permits(store, permitTtl);
        this.store = new HardBlocks(store);
        this.events = events;
        this.clock = clock == null ? Clock.systemUTC() : clock;
    }

    /** Returns a limiter's internal side. */
    public static Limiter of(RateLimiter limiter) {
        if (limiter instanceof Limiter ours) {
            return ours;
        }
        throw new IllegalArgumentException(
                "A RateLimiter must come from MemoryRateLimiter or RedisRateLimiter, but is a "
                        + limiter.getClass().getName());
    }

    /** Returns when a quota's window ends, by the store's clock: the stored window, if anything is used. */
    public static Instant windowEnd(BucketState quota) {
        return ((ReadState) quota).windowEnd();
    }

    /**
     * Returns the charge as part of a shadow group, numbered from 1. A group is taken if it and the enforced charges all
     * fit. It never rejects, so its result shows only in {@link Decision#parts}.
     */
    public static Charge shadow(Charge charge, int group) {
        if (group < 1) {
            throw new IllegalArgumentException("A shadow group is numbered from 1, not " + group);
        }
        BucketCharge ours = (BucketCharge) charge;
        return new BucketCharge(ours.bucket(), ours.claim().inGroup(group));
    }

    /**
     * Returns a bucket with a ban whose charges are only held, and ban nobody, until they are given back or {@linkplain
     * #confirm confirmed}.
     */
    public static Bucket provisional(Bucket bucket, Ban ban) {
        BucketHandle ours = (BucketHandle) bucket.withBan(ban);
        return new BucketHandle(ours.limiter(), ours.claim().banning(new BanTerms(ban, true)));
    }

    /** Says that what one part of a decision has paid now stands. Only a provisional charge takes a store call, once. */
    public static void confirm(Decision part) {
        ((BucketDecision) part).confirm();
    }

    /**
     * Returns a token bucket whose charges may reserve tokens that it will have earned within a time. They are taken at once,
     * as a debt, so callers get their {@linkplain #waitForTurn turns} in order on all instances.
     */
    public static Bucket waiting(Bucket bucket, Duration maxWait) {
        BucketHandle ours = (BucketHandle) bucket;
        return new BucketHandle(
                ours.limiter(), ours.claim().waitingUpTo(Arguments.microsOrZero("longest wait", maxWait)));
    }

    /** Returns how long one part of a decision must wait for the tokens that it has reserved; zero if it reserved none. */
    public static Duration waitForTurn(Decision part) {
        return part instanceof BucketDecision ours && ours.reading().status() == Reading.Status.CHARGED
                ? ours.reading().timeUntil(ours.reading().level().readyAt(0))
                : Duration.ZERO;
    }

    /** Tells whether one part of a decision began a ban. */
    public static boolean beganBan(Decision part) {
        return part instanceof BucketDecision ours && ours.reading().banned();
    }

    /** Releases the permits of any number of decisions, in one store call where they share a server. */
    public static void releaseAll(List<Decision> parts) {
        startReleasing(parts).forEach(Replies::await);
    }

    /** Sends the releases ahead of this thread's later calls, and does not wait for them. */
    public static List<CompletableFuture<?>> startReleasing(List<Decision> parts) {
        List<CompletableFuture<?>> releases = new ArrayList<>(1);
        for (int i = 0; i < parts.size(); i++) {
            Permits.Permit permit = ((BucketDecision) parts.get(i)).permit();
            if (permit != null) {
                releases.add(permit.release());
            }
        }
        return releases;
    }

    @Override
    public Bucket bucket(String key, Limit limit) {
        return new BucketHandle(this, claim(key, limit, 1));
    }

    @Override
    public Decision tryConsumeAll(List<Charge> charges) {
        List<Claim> claims = claims(charges);
        return announce(claims, store.charge(claims));
    }

    @Override
    public CompletableFuture<Decision> tryConsumeAllAsync(List<Charge> charges) {
        List<Claim> claims = claims(charges);
        return store.chargeAsync(claims).thenApply(readings -> announce(claims, readings));
    }

    /**
     * Charges a key under the limit that is stored with it, as an override. If there is none, {@code createWith} is
     * stored first, in the same atomic step, and goes again once the key has been unused for {@code idleLifetime}.
     *
     * @return empty if the key has no stored limit and none was given
     * @throws StoreException if the store failed, unless the policy is {@code LOCAL}
     */
    public Optional<Decision> consumeStored(String key, long cost, @Nullable Limit createWith, Duration idleLifetime) {
        Claim claim = claim(key, Limit.hardBlock(), Arguments.tokens("cost", cost));
        Operation operation = new Operation.ConsumeStored(createWith, Arguments.micros("idle lifetime", idleLifetime));
        Reading reading = store.apply(claim, operation).reading();
        return reading.controls().override() == null
                ? Optional.empty()
                : Optional.of(announce(
                        new BucketDecision(this, claim.under(reading.level().limit()), reading)));
    }

    /** Waits, which on a {@link ManualClock} is to advance it. */
    public void sleep(Duration time) throws InterruptedException {
        if (clock instanceof ManualClock manual) {
            manual.advance(time);
        } else {
            TimeUnit.NANOSECONDS.sleep(time.toNanos());
        }
    }

    /** Returns the time on this instance. */
    public Instant now() {
        return clock.instant();
    }

    /** Tells, without asking it, whether the whole store is answering, and its decisions do not keep failing. */
    public boolean storeUp() {
        return store.isUp() && store.recurringFailure().isEmpty();
    }

    /** Returns {@link Source#MEMORY} or {@link Source#REDIS}. */
    public Source source() {
        return store.source();
    }

    @Override
    public StoreHealth health() {
        long start = System.nanoTime();
        boolean reachable = true;
        boolean ownFault = false;
        Optional<String> error;
        try {
            store.check();
            error = store.recurringFailure().map(failure -> "Decisions keep failing: " + failure.getMessage());
        } catch (StoreException e) {
            reachable = false;
            ownFault = OwnFaults.isOwn(e);
            error = Optional.ofNullable(e.getMessage());
        }
        return new Health(reachable, ownFault, Duration.ofNanos(System.nanoTime() - start), error, source());
    }

    @Override
    public void addListener(RateLimitListener listener) {
        events.add(Objects.requireNonNull(listener, "listener"));
    }

    @Override
    public void removeListener(RateLimitListener listener) {
        events.remove(listener);
    }

    @Override
    public void close() {
        permits.close();
        store.close();
    }

    Decision consume(Claim asked) {
        Claim claim = attempt(asked);
        return announce(new BucketDecision(this, claim, store.charge(claim)));
    }

    Decision consume(Claim asked, long maxWaitMicros) throws InterruptedException {
        Claim claim = attempt(asked);
        long start = waitingClock();
        while (true) {
            Reading reading = store.charge(claim);
            long wait = reading.retryAt() - reading.now();
            if (!reading.refused() || reading.banned() || wait > maxWaitMicros - (waitingClock() - start)) {
                return announce(new BucketDecision(this, claim, reading));
            }
            sleep(Micros.toDuration(wait));
        }
    }

    OperationResult apply(Claim claim, Operation operation) {
        OperationResult result = store.apply(claim, operation);
        announceBlocks(claim, result.reading());
        return result;
    }

    Permits permits() {
        return permits;
    }

    Events events() {
        return events;
    }

    private long waitingClock() {
        return clock instanceof ManualClock ? Micros.of(clock.instant()) : System.nanoTime() / 1000;
    }

    private static Claim claim(String key, Limit limit, long cost) {
        if (Objects.requireNonNull(key, "key").isEmpty()) {
            throw new IllegalArgumentException("The key must not be empty");
        }
        return Claim.of(Keys.shorten(key), Objects.requireNonNull(limit, "limit"), cost);
    }

    /** Each attempt on a concurrency limit has a permit of its own, since a charge can be used again. */
    private static Claim attempt(Claim claim) {
        return claim.limit().kind() == Limit.Kind.CONCURRENCY
                ? claim.holding(ThreadLocalRandom.current().nextLong(1, PERMIT_NUMBERS))
                : claim;
    }

    private List<Claim> claims(List<Charge> charges) {
        if (charges.isEmpty() || charges.size() > MAX_CHARGES) {
            throw new IllegalArgumentException(
                    "From 1 to " + MAX_CHARGES + " charges can be decided together, not " + charges.size());
        }
        List<Claim> claims = new ArrayList<>(charges.size());
        for (Charge charge : charges) {
            if (!(charge instanceof BucketCharge ours) || ours.bucket().limiter() != this) {
                throw new IllegalArgumentException(
                        "The charge on '" + Text.printable(charge.bucket().key()) + "' belongs to another limiter");
            }
            for (Claim earlier : claims) {
                if (earlier.key().equals(ours.claim().key())) {
                    throw new IllegalArgumentException("The key '" + Text.printable(earlier.key())
                            + "' is charged twice; add the costs up, or give each limit a key of its own");
                }
            }
            claims.add(attempt(ours.claim()));
        }
        return claims;
    }

    private Decision announce(List<Claim> claims, List<Reading> readings) {
        if (claims.size() == 1 && claims.get(0).group() == Claim.ENFORCED) {
            return announce(new BucketDecision(this, claims.get(0), readings.get(0)));
        }
        List<BucketDecision> parts = new ArrayList<>(claims.size());
        for (int i = 0; i < claims.size(); i++) {
            parts.add(new BucketDecision(this, claims.get(i), readings.get(i)));
        }
        JointDecision joint = JointDecision.of(parts);
        if (events.anyoneListens()) {
            for (BucketDecision part : parts) {
                if (part.claim().group() == Claim.ENFORCED && part.allowed() == joint.allowed()) {
                    announce(part);
                } else {
                    announceBlocks(part.claim(), part.reading());
                }
            }
        }
        return joint;
    }

    private Decision announce(BucketDecision decision) {
        if (events.anyoneListens()) {
            announceBlocks(decision.claim(), decision.reading());
            events.decided(decision);
        }
        return decision;
    }

    private void announceBlocks(Claim claim, Reading reading) {
        if (reading.blockExpired()) {
            events.happened(Kind.BLOCK_EXPIRED, reading.source(), claim.key(), null);
        }
        if (reading.banned()) {
            events.changed(Kind.BLOCKED, claim.key(), new BucketChange(true, 0, new ReadState(reading)));
        }
    }
}
