package dev.ratelimit.internal.limiter;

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
import dev.ratelimit.internal.event.ThresholdCrossing;
import dev.ratelimit.internal.metering.UsageScan;
import dev.ratelimit.internal.store.Background;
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
import java.util.concurrent.Executor;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The one implementation of the API: it checks arguments, asks the store and tells the listeners. */
public final class Limiter implements RateLimiter {

    /** The most charges, and so the highest shadow group, in one call. */
    static final int MAX_CHARGES = 64;

    public static final Duration DEFAULT_PERMIT_TTL = Duration.ofSeconds(15);

    private static final long PERMIT_NUMBERS = 1L << 53;

    /** A check of the store. With {@code ownFault}, it cannot decide through a fault in this JVM, which is no outage. */
    public record Health(boolean reachable, boolean ownFault, Duration latency, Optional<String> error, Source source)
            implements StoreHealth {}

    private final Store store;
    private final Events events;
    private final Clock clock;
    private final Permits permits;
    private volatile boolean closed;
    volatile @Nullable ControlListener controlListener;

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

    @Override
    public BucketHandle bucket(String key, Limit limit) {
        return new BucketHandle(this, claim(key, limit, 1));
    }

    @Override
    public Decision tryConsumeAll(List<Charge> charges) {
        return joined(decide(fittingOneCall(charges), true));
    }

    @Override
    public CompletableFuture<Decision> tryConsumeAllAsync(List<Charge> charges) {
        return decideAsync(fittingOneCall(charges), true).thenApply(Limiter::joined);
    }

    /** Takes any number of charges all or nothing, and returns the decision on each. */
    public List<BucketDecision> decide(List<Charge> charges, boolean announceRejection) {
        if (charges.size() > MAX_CHARGES) {
            return Replies.await(decideAsync(charges, announceRejection));
        }
        List<Claim> claims = claims(charges);
        return announce(claims, store.charge(claims), announceRejection);
    }

    /** As {@link #decide}. The result never completes on an I/O thread. */
    public CompletableFuture<List<BucketDecision>> decideAsync(List<Charge> charges, boolean announceRejection) {
        List<Claim> claims = claims(charges);
        CompletableFuture<List<Reading>> readings =
                claims.size() > MAX_CHARGES ? ManyClaims.charge(store, claims) : store.chargeAsync(claims);
        return readings.thenApply(answers -> announce(claims, answers, announceRejection));
    }

    /** Tells of each charge whether it would pass by itself. */
    public CompletableFuture<List<BucketDecision>> peekAsync(List<Charge> charges) {
        return Replies.all(charges.stream()
                .map(charge -> ((BucketHandle) charge.bucket()).peekAsync(charge.cost()))
                .toList());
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

    /** Runs a task after a time, without holding a thread. On a {@link ManualClock}, to wait is to advance it. */
    public void after(Duration time, Runnable task) {
        if (clock instanceof ManualClock manual) {
            manual.advance(time);
            task.run();
        } else {
            Background.after(time).execute(task);
        }
    }

    public boolean hasManualClock() {
        return clock instanceof ManualClock;
    }

    private void sleep(Duration time) throws InterruptedException {
        if (clock instanceof ManualClock manual) {
            manual.advance(time);
        } else {
            TimeUnit.NANOSECONDS.sleep(time.toNanos());
        }
    }

    /** Returns a page of the usage that quotas have kept. */
    public UsageScan.Page usage(UsageScan scan) {
        return store.usage(scan);
    }

    /** Returns the store, for what concerns no single bucket. */
    public Store store() {
        return store;
    }

    public void onControls(ControlListener listener) {
        controlListener = listener;
    }

    /** As {@link Events#onThreshold}. */
    public void onThreshold(Consumer<ThresholdCrossing> listener) {
        events.onThreshold(listener);
    }

    /** Returns the time on this instance. */
    public Instant now() {
        return clock.instant();
    }

    /** Tells, without asking it, whether the whole store is answering, and its decisions do not keep failing. */
    public boolean storeUp() {
        return store.isUp() && store.recurringFailure().isEmpty();
    }

    /** Tells whether its buckets are still there when this process has been restarted. */
    public boolean outlastsRestart() {
        return store.outlastsRestart();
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
            error = store.recurringFailure()
                    .map(failure -> "Decisions keep failing: " + failure.getMessage())
                    .or(() -> store.saveFailure().map(StoreException::getMessage));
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
        closed = true;
        permits.close();
        store.close();
    }

    public boolean isClosed() {
        return closed;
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
        ControlListener listener = controlListener;
        if (listener != null) {
            listener.applied(claim, operation, result);
        }
        announceBlocks(claim, result.reading());
        return result;
    }

    /** The result may complete on an I/O thread, but the listeners never hear on one. */
    CompletableFuture<OperationResult> applyAsync(Claim claim, Operation operation) {
        CompletableFuture<OperationResult> answer = store.applyAsync(claim, operation);
        if (!events.anyoneListens()) {
            return answer;
        }
        Executor forListeners = Background.unlessDone(answer, Background.TASKS);
        return answer.thenCompose(result -> result.reading().blockExpired()
                ? CompletableFuture.runAsync(() -> announceBlocks(claim, result.reading()), forListeners)
                        .thenApply(announced -> result)
                : answer);
    }

    Clock clock() {
        return clock;
    }

    Permits permits() {
        return permits;
    }

    Events events() {
        return events;
    }

    /** Returns microseconds since some fixed time, by which to measure a wait. */
    public long waitingClock() {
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

    private static List<Charge> fittingOneCall(List<Charge> charges) {
        if (charges.isEmpty() || charges.size() > MAX_CHARGES) {
            throw new IllegalArgumentException(
                    "From 1 to " + MAX_CHARGES + " charges can be decided together, not " + charges.size());
        }
        return charges;
    }

    private static Decision joined(List<BucketDecision> parts) {
        return parts.size() == 1 && parts.get(0).isEnforced() ? parts.get(0) : JointDecision.of(parts);
    }

    private List<Claim> claims(List<Charge> charges) {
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

    /** A charge that had room while another rejected is announced as neither allowed nor rejected. */
    private List<BucketDecision> announce(List<Claim> claims, List<Reading> readings, boolean rejectionToo) {
        List<BucketDecision> parts = new ArrayList<>(claims.size());
        for (int i = 0; i < claims.size(); i++) {
            parts.add(new BucketDecision(this, claims.get(i), readings.get(i)));
        }
        if (events.anyoneListens()) {
            boolean allowed = joined(parts).allowed();
            for (BucketDecision part : parts) {
                if (part.isEnforced() && part.allowed() == allowed && (allowed || rejectionToo)) {
                    announce(part);
                } else {
                    announceBlocks(part.claim(), part.reading());
                }
            }
        }
        return parts;
    }

    /** Tells the listeners of a rejection that was held back when it was decided. */
    public void announceRejection(List<BucketDecision> parts) {
        for (int i = 0; i < parts.size() && events.anyoneListens(); i++) {
            if (parts.get(i).isEnforced() && !parts.get(i).allowed()) {
                events.decided(parts.get(i));
            }
        }
    }

    /** Tells the listeners of a decision. */
    public Decision announce(BucketDecision decision) {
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
