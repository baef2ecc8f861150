package dev.ratelimit.internal.memory;

import dev.ratelimit.Source;
import dev.ratelimit.StoreException;
import dev.ratelimit.internal.algorithm.Level;
import dev.ratelimit.internal.bucket.BanRecord;
import dev.ratelimit.internal.event.LogThrottle;
import dev.ratelimit.internal.metering.UsageScan;
import dev.ratelimit.internal.store.Background;
import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.store.KeySearch;
import dev.ratelimit.internal.store.Operation;
import dev.ratelimit.internal.store.OperationResult;
import dev.ratelimit.internal.store.Reading;
import dev.ratelimit.internal.store.Store;
import dev.ratelimit.internal.table.MemoryTables;
import dev.ratelimit.internal.table.Restriction;
import dev.ratelimit.internal.table.Tables;
import java.lang.System.Logger;
import java.lang.ref.WeakReference;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Buckets in this JVM.
 *
 * <p>Keys are spread over segments, each a plain map under its own lock. Claims that are decided together lock their
 * segments in ascending order. Nothing blocks while a lock is held. The caps are the whole store's, and eviction goes
 * round the segments, so keys that are made to collide cannot push a chosen key out. The thread that added a key pays
 * for one eviction, after it has let go of its locks; idle keys are swept in the background, a segment at a time.
 */
public final class MemoryStore implements Store {

    public static final long DEFAULT_MAX_KEYS = 1_000_000;

    private static final Logger LOG = System.getLogger("dev.ratelimit.RateLimiter");
    private static final int KEYS_A_SEGMENT = 1024;
    private static final int MAX_SEGMENTS = 1 << 16;
    private static final Executor NEXT_SWEEP = Background.after(Duration.ofSeconds(10));

    private final Source source;
    private final long maxKeys;
    private final LongSupplier clock;
    private final Segment[] segments;
    private final AtomicLong evictable = new AtomicLong();
    private final AtomicLong pinned = new AtomicLong();
    private final AtomicInteger evictionHand = new AtomicInteger();
    private final LogThrottle evictionLog = new LogThrottle(Duration.ofMinutes(1));
    private final LongAdder forgotten = new LongAdder();
    private final Tables tables;
    private volatile boolean closed;
    private volatile @Nullable MemoryFile file;

    public MemoryStore(Source source, long maxKeys, LongSupplier clock) {
        this(source, maxKeys, clock, Math.max(1, Math.min(MAX_SEGMENTS, maxKeys / KEYS_A_SEGMENT)));
    }

    private MemoryStore(Source source, long maxKeys, LongSupplier clock, long wanted) {
        this.source = source;
        this.maxKeys = maxKeys;
        this.clock = clock;
        this.tables = new MemoryTables(clock);
        this.segments = new Segment[Integer.highestOneBit((int) wanted)];
        Arrays.setAll(segments, i -> new Segment(evictable, pinned));
    }

    /** Returns a store that never evicts, in one segment, for a single thread that sweeps it itself. */
    public static MemoryStore uncapped(LongSupplier clock) {
        return new MemoryStore(Source.MEMORY, Long.MAX_VALUE, clock, 1);
    }

    /**
     * Fills this new store from a file, and keeps its buckets there until it is closed.
     *
     * @throws StoreException if the file cannot be used
     */
    public MemoryStore savedTo(Path path, Duration saveInterval) {
        long now = clock.getAsLong();
        file = MemoryFile.open(path, saveInterval, segments, frame -> {
            while (frame.hasMore()) {
                String key = frame.text();
                segments[segmentOf(key)].load(key, frame, now);
            }
        });
        evictPastCap(Integer.MAX_VALUE);
        return this;
    }

    /** Starts sweeping, until the store is closed or collected. */
    public MemoryStore sweptInBackground() {
        scheduleSweep(new WeakReference<>(this));
        return this;
    }

    @Override
    public Reading charge(Claim claim) {
        if (claim.ban() != null) {
            return chargeTogether(List.of(claim)).get(0);
        }
        long now = clock.getAsLong();
        Segment segment = segments[segmentOf(claim)];
        Reading reading;
        synchronized (segment) {
            reading = charge(segment, claim, now);
        }
        evictPastCap(1);
        return reading;
    }

    @Override
    public List<Reading> charge(List<Claim> claims) {
        return claims.size() == 1 ? List.of(charge(claims.get(0))) : chargeTogether(claims);
    }

    private List<Reading> chargeTogether(List<Claim> claims) {
        int[] lockOrder = new int[claims.size()];
        Arrays.setAll(lockOrder, i -> segmentOf(claims.get(i)));
        Arrays.sort(lockOrder);
        List<Reading> readings = lockAndCharge(lockOrder, 0, claims);
        evictPastCap(claims.size());
        return readings;
    }

    @Override
    public CompletableFuture<List<Reading>> chargeAsync(List<Claim> claims) {
        return CompletableFuture.completedFuture(charge(claims));
    }

    @Override
    public OperationResult apply(Claim claim, Operation operation) {
        long now = clock.getAsLong();
        Segment segment = segments[segmentOf(claim)];
        OperationResult result;
        synchronized (segment) {
            if (pins(operation) && !segment.isPinned(claim.key())) {
                checkRoomToPin(segment, now);
            }
            ResidentBucket bucket = segment.findOrNew(claim.key());
            result = operation.changesBanCounts(claim)
                    ? applyWithBanCounts(segment, bucket, claim, operation, now)
                    : bucket.apply(source, claim, operation, now);
            if (wrote(operation, result)) {
                segment.file(claim.key(), bucket, now);
            }
            if (wrote(operation, result) && !operation.isOnPermit()) {
                segment.changed(claim.key(), bucket);
            }
        }
        evictPastCap(1);
        MemoryFile saved = file;
        if (saved != null && operation instanceof Operation.Grant) {
            saved.saveNow(segment, claim.key());
        }
        return result;
    }

    @Override
    public UsageScan.Page usage(UsageScan scan) {
        return new SegmentWalk(segments, scan.cursor()).usage(scan);
    }

    @Override
    public KeySearch.Page keys(KeySearch search) {
        return new SegmentWalk(segments, search.cursor()).keys(search, clock.getAsLong());
    }

    @Override
    public List<Restriction> loadedRestrictions() {
        return file == null ? List.of() : new SegmentWalk(segments, null).restrictions(clock.getAsLong());
    }

    @Override
    public Tables tables() {
        return tables;
    }

    @Override
    public long evictions() {
        return forgotten.sum();
    }

    /** Returns how many keys are held. */
    public long size() {
        return evictable.get() + pinned.get();
    }

    /** Drops the buckets that have filled up, which changes no answer. */
    public void sweep() {
        for (Segment segment : segments) {
            long now = clock.getAsLong();
            synchronized (segment) {
                segment.unpinExpired(now);
                segment.dropIdle(now);
            }
        }
        evictPastCap(Integer.MAX_VALUE);
    }

    private List<Reading> lockAndCharge(int[] lockOrder, int locked, List<Claim> claims) {
        if (locked < lockOrder.length) {
            synchronized (segments[lockOrder[locked]]) {
                return lockAndCharge(lockOrder, locked + 1, claims);
            }
        }
        long now = clock.getAsLong();
        Reading[] readings = new Reading[claims.size()];
        for (int i = 0; i < readings.length; i++) {
            Claim claim = claims.get(i);
            readings[i] = segments[segmentOf(claim)].findOrNew(claim.key()).read(source, claim, now);
        }
        List<Reading> before = Arrays.asList(readings.clone());
        for (int i = 0; i < readings.length; i++) {
            Claim claim = claims.get(i);
            Segment segment = segments[segmentOf(claim)];
            if (claim.standsAmong(claims, other -> before.get(other).refused())) {
                readings[i] = charge(segment, claim, now);
            }
            Reading own = before.get(i);
            boolean charged = readings[i].status() == Reading.Status.CHARGED;
            // Any other rejection changes nothing, so it does not matter whether it reaches the store.
            if (claim.ban() != null && (charged || claim.consultsCounts(own, claims, before))) {
                ResidentBucket bucket = segment.findOrNew(claim.key());
                BanRecord record = segment.banRecord(claim.key());
                if (charged) {
                    record.charged(claim, own.level(), now);
                } else {
                    readings[i] = record.refused(bucket, claim, own, now);
                }
                segment.file(claim.key(), bucket, now);
                segment.changed(claim.key(), bucket);
            }
        }
        return Arrays.asList(readings);
    }

    private OperationResult applyWithBanCounts(
            Segment segment, ResidentBucket bucket, Claim claim, Operation operation, long now) {
        Level before = bucket.read(source, claim, now).level();
        OperationResult result = bucket.apply(source, claim, operation, now);
        if (operation.forgetsBans()) {
            segment.forgetBans(claim.key());
        } else {
            segment.banRecord(claim.key())
                    .operated(claim, operation, before, result.reading().level(), now);
        }
        return result;
    }

    private Reading charge(Segment segment, Claim claim, long now) {
        ResidentBucket resident = segment.find(claim.key());
        ResidentBucket bucket = resident == null ? segment.findOrNew(claim.key()) : resident;
        Reading reading = bucket.charge(source, claim, now);
        if (resident == null || claim.permit() != 0) {
            segment.file(claim.key(), bucket, now);
        }
        if (reading.status() == Reading.Status.CHARGED && claim.permit() == 0) {
            segment.changed(claim.key(), bucket);
        }
        return reading;
    }

    private static boolean wrote(Operation operation, OperationResult result) {
        return operation instanceof Operation.ConsumeStored
                ? result.reading().controls().override() != null
                : operation.writes();
    }

    private static boolean pins(Operation operation) {
        return operation instanceof Operation.Block
                || operation instanceof Operation.SetOverride
                || operation instanceof Operation.Grant
                || (operation instanceof Operation.Import restore
                        && !restore.contents().controls().isEmpty());
    }

    private void checkRoomToPin(Segment segment, long now) {
        if (pinned.get() >= maxKeys) {
            segment.unpinExpired(now);
        }
        if (pinned.get() >= maxKeys) {
            throw new StoreException(
                    "Memory already holds " + maxKeys
                            + " keys with a block, a stored limit or credits, and these are never"
                            + " evicted; remove some, or raise the cap (max-keys)",
                    null);
        }
    }

    /** Segments with less than half their share are passed over, or keys that are made to collide in one would empty the rest. */
    private void evictPastCap(int atMost) {
        for (int evicted = 0; evicted < atMost && evictable.get() > maxKeys; ) {
            Segment segment = segments[evictionHand.getAndIncrement() & (segments.length - 1)];
            // Read without the lock, and so only a hint.
            if (segment.evictableCount() > maxKeys / segments.length / 2) {
                evicted += evictFrom(segment) ? 1 : 0;
            }
        }
    }

    private boolean evictFrom(Segment segment) {
        long now = clock.getAsLong();
        boolean forgotSomething;
        synchronized (segment) {
            if (segment.evictableCount() == 0) {
                return false;
            }
            forgotSomething = segment.evictOne(now);
        }
        forgotten.add(forgotSomething ? 1 : 0);
        if (forgotSomething && evictionLog.tryAcquire()) {
            LOG.log(
                    Logger.Level.WARNING,
                    "Memory holds its most, " + maxKeys + " buckets, so one was forgotten that had not filled up again"
                            + evictionLog.suppressedNote()
                            + ". Those that matter least go first, and their clients start"
                            + " afresh; raise the cap (max-keys) if this is ordinary traffic");
        }
        return true;
    }

    private int segmentOf(Claim claim) {
        return segmentOf(claim.key());
    }

    private int segmentOf(String key) {
        // The high bits of a mixed hash, since each segment's map goes by the low bits of the plain one.
        return ((key.hashCode() * 0x9E3779B9) >>> 16) & (segments.length - 1);
    }

    private static void scheduleSweep(WeakReference<MemoryStore> reference) {
        NEXT_SWEEP.execute(() -> {
            MemoryStore store = reference.get();
            if (store != null && !store.closed) {
                scheduleSweep(reference);
                store.sweep();
            }
        });
    }

    @Override
    public Source source() {
        return source;
    }

    @Override
    public void check() {
        // Memory is always there.
    }

    @Override
    public boolean isUp() {
        return true;
    }

    @Override
    public boolean outlastsRestart() {
        return file != null;
    }

    @Override
    public Optional<StoreException> saveFailure() {
        return Optional.ofNullable(file).flatMap(MemoryFile::failure);
    }

    @Override
    public void close() {
        closed = true;
        Optional.ofNullable(file).ifPresent(MemoryFile::close);
    }
}
