package dev.ratelimit.internal.usage;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Ban;
import dev.ratelimit.Bucket;
import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.ManualClock;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.limiter.BucketHandle;
import dev.ratelimit.internal.limiter.ReadState;
import dev.ratelimit.internal.metering.UsageTerms;
import dev.ratelimit.memory.MemoryRateLimiter;
import dev.ratelimit.testing.Limiters;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Random lives of a billed quota, in memory, in a file that is opened again and again, and on Redis. {@code -Dseeds=N} runs more. */
class AccountModelTest {

    private static final int SEEDS = Integer.getInteger("seeds", 60);
    private static final Instant START = Instant.parse("2030-01-01T00:00:00Z");
    private static final Limit DAILY = Limit.quota("1/day");

    private final ManualClock clock = new ManualClock(START);
    private final List<Metered> stores = new ArrayList<>();

    @TempDir
    Path folder;

    @BeforeEach
    void open() {
        stores.add(saved());
        stores.add(new Metered(Limiters.inMemory(clock)));
        stores.add(new Metered(Limiters.onRedis(clock).build()));
    }

    private Metered saved() {
        return new Metered(MemoryRateLimiter.builder()
                .clock(clock)
                .file(folder.resolve("buckets"))
                .saveInterval(Duration.ofMillis(10))
                .build());
    }

    @AfterEach
    void close() {
        stores.forEach(store -> store.limiter().close());
    }

    /** One charge, as a list of who paid each token: the quota, credits or overage. */
    private static final class Entry {
        final long day;
        final int resets;
        final StringBuilder paidBy = new StringBuilder();
        List<Decision> decisions;

        Entry(long day, int resets) {
            this.day = day;
            this.resets = resets;
        }
    }

    /** The manual's account, which stores no sums but counts the entries' tokens each time. */
    private static final class Books {
        final List<Entry> entries = new ArrayList<>();
        final Map<String, Long> grantDays = new HashMap<>();
        long granted;
        int resets;

        long count(Predicate<Entry> which, String sources) {
            return entries.stream()
                    .filter(which)
                    .flatMapToInt(entry -> entry.paidBy.chars())
                    .filter(source -> sources.indexOf(source) >= 0)
                    .count();
        }

        long credits() {
            return granted - count(entry -> true, "c");
        }

        long sinceReset(long day, String sources) {
            return count(entry -> entry.day == day && entry.resets == resets, sources);
        }

        List<Long> figures(long day) {
            List<Long> figures = Stream.of("qco", "c", "o")
                    .map(sources -> count(entry -> entry.day == day, sources))
                    .toList();
            return figures.get(0) == 0 ? List.of() : figures;
        }

        void pay(Entry entry, long tokens, long quotaLeft) {
            for (long i = 0; i < tokens; i++) {
                entry.paidBy.append(i < quotaLeft ? 'q' : credits() > 0 ? 'c' : 'o');
            }
        }
    }

    @Test
    void everyStoreKeepsTheBooksAsTheManualSays() {
        for (int seed = 0; seed < SEEDS; seed++) {
            Random random = new Random(seed);
            String key = "books" + seed + ":";
            long quota = 5L + random.nextInt(20);
            long overage = random.nextInt(3) * 4L;
            Limit limit = DAILY.withCapacity(quota).withOverage(overage);
            Books books = new Books();
            long day = 0;
            clock.set(START);
            for (int step = 0; step < 120; step++) {
                String where = "seed " + seed + ", step " + step;
                clock.advance(Duration.ofSeconds(1));
                int draw = random.nextInt(100);
                long quotaLeft = quota - books.sinceReset(day, "q");
                long changedDay = day;
                Entry settled =
                        books.entries.isEmpty() ? null : books.entries.get(random.nextInt(books.entries.size()));
                if (draw >= 55 && draw < 80 && settled != null && settled.resets == books.resets) {
                    changedDay = settled.day;
                }
                long billedDay = changedDay;
                long usedBefore = books.count(entry -> entry.day == billedDay, "qco");
                if (draw < 55) {
                    long cost = 1L + random.nextInt(5);
                    boolean fits =
                            cost <= quotaLeft + books.credits() + Math.max(0, overage - books.sinceReset(day, "o"));
                    Entry entry = new Entry(day, books.resets);
                    entry.decisions = stores.stream()
                            .map(store -> store.bucket(key, limit).tryConsume(cost))
                            .toList();
                    if (fits) {
                        books.entries.add(entry);
                        books.pay(entry, cost, quotaLeft);
                    }
                    long remaining = quota - books.sinceReset(day, "q") + books.credits();
                    assertThat(entry.decisions)
                            .as(where)
                            .allMatch(one -> one.allowed() == fits && one.remaining() == remaining);
                } else if (draw < 80) {
                    if (settled != null && settled.resets == books.resets) {
                        int real = random.nextInt(7);
                        long left = settled.day == day
                                ? quotaLeft
                                : quota - books.count(entry -> entry.day == billedDay, "q");
                        books.pay(settled, real - settled.paidBy.length(), left);
                        settled.paidBy.setLength(real);
                        assertThat(settled.decisions).allMatch(one -> one.settle(real));
                    }
                } else if (draw < 88) {
                    String id = "id" + random.nextInt(6);
                    long tokens = random.nextInt(4) == 0 ? -3 : 1L + random.nextInt(6);
                    books.granted +=
                            books.grantDays.putIfAbsent(id, day) == null ? Math.max(tokens, -books.credits()) : 0;
                    stores.forEach(store -> store.bucket(key, limit).grant(tokens, id));
                } else if (draw < 91) {
                    books.resets++;
                    stores.forEach(store -> store.bucket(key, limit).reset());
                } else {
                    day++;
                    clock.advance(Duration.ofDays(1));
                }
                long used = books.count(entry -> entry.day == billedDay, "qco");
                List<Integer> crossed = Metered.TERMS.warnAt().stream()
                        .filter(percent -> usedBefore * 100 < percent * quota && percent * quota <= used * 100)
                        .toList();
                for (Metered store : stores) {
                    assertThat(store.announced()).as(where).isEqualTo(crossed);
                    assertThat(store.bucket(key, limit).state().credits())
                            .as(where)
                            .isEqualTo(books.credits());
                }
            }
            for (long past = 0; past <= day; past++) {
                for (Metered store : stores) {
                    assertThat(store.figures(key, START.plus(Duration.ofDays(past))))
                            .as("seed %d, day %d", seed, past)
                            .isEqualTo(books.figures(past));
                }
            }
        }
    }

    /** This one also changes limits, calendars and terms, and uses every operation, where only the stores can judge each other. */
    @Test
    void theStoresAgreeWhateverIsDoneToAQuota() {
        for (int seed = 0; seed < SEEDS; seed++) {
            Random random = new Random(seed);
            String key = "wild" + seed + ":";
            List<List<Decision>> charges = new ArrayList<>();
            Instant began = clock.instant();
            Function<Metered, BucketHandle> handle = drawHandle(key, random);
            for (int step = 0; step < 200; step++) {
                clock.advance(Duration.ofMinutes(random.nextInt(4) == 0 ? random.nextInt(1200) : random.nextInt(2)));
                handle = random.nextInt(8) == 0 ? drawHandle(key, random) : handle;
                if (random.nextInt(60) == 0) {
                    stores.get(0).limiter().close();
                    stores.set(0, saved());
                    charges.clear();
                }
                List<BucketHandle> buckets = stores.stream().map(handle).toList();
                long tokens = random.nextInt(7);
                int draw = random.nextInt(100);
                List<?> answers;
                if (draw < 50) {
                    charges.add(buckets.stream()
                            .map(bucket -> bucket.tryConsume(tokens))
                            .toList());
                    answers = charges.get(charges.size() - 1);
                } else if (draw < 70 && !charges.isEmpty()) {
                    answers = charges.get(random.nextInt(charges.size())).stream()
                            .map(one -> one.settle(2 * tokens))
                            .toList();
                } else {
                    answers = buckets.stream()
                            .map(drawOperation(random, tokens + 1))
                            .toList();
                }
                List<String> seen = new ArrayList<>();
                for (int i = 0; i < stores.size(); i++) {
                    ReadState state = buckets.get(i).state();
                    seen.add(List.of(
                                    answers.get(i),
                                    state,
                                    state.credits(),
                                    state.used(),
                                    state.timeUntilFull(),
                                    stores.get(i).crossings())
                            .toString()
                            .replace("REDIS", "MEMORY"));
                }
                assertThat(seen)
                        .as("seed %d, step %d, draw %d", seed, step, draw)
                        .containsOnly(seen.get(1));
            }
            for (Instant at = began; at.isBefore(clock.instant()); at = at.plus(Duration.ofHours(17))) {
                for (Metered store : stores) {
                    assertThat(store.usage(key, at))
                            .as("seed %d at %s", seed, at)
                            .isEqualTo(stores.get(1).usage(key, at));
                }
            }
        }
    }

    private static Function<Metered, BucketHandle> drawHandle(String key, Random random) {
        Limit sized = DAILY.withCapacity(List.of(1, 6, 12, 40).get(random.nextInt(4)))
                .startingAt(START.plus(Duration.ofHours(random.nextInt(5) == 0 ? 7 : 0)));
        Limit limit = List.of(
                        sized,
                        sized,
                        sized.withOverage(5),
                        sized.withOveragePercent(50),
                        sized.withOverage(Long.MAX_VALUE))
                .get(random.nextInt(5));
        UsageTerms terms = List.of(
                        Metered.TERMS,
                        Metered.TERMS,
                        UsageTerms.NONE,
                        new UsageTerms(List.of(80), 0),
                        new UsageTerms(List.of(), Micros.of(Duration.ofDays(9))))
                .get(random.nextInt(5));
        boolean bans = random.nextInt(6) == 0;
        return store -> {
            BucketHandle bucket = store.limiter().bucket(key, limit).metered(terms);
            return bans
                    ? bucket.withBan(
                            Ban.of(Duration.ofHours(1), Duration.ofHours(3)).after(2))
                    : bucket;
        };
    }

    private static Function<BucketHandle, Object> drawOperation(Random random, long tokens) {
        String id = "id" + random.nextInt(12);
        List<Function<BucketHandle, Object>> operations = List.of(
                bucket -> bucket.grant(tokens, id),
                bucket -> bucket.grant(2 * tokens, id),
                bucket -> bucket.grant(-tokens, id),
                bucket -> bucket.penalize(tokens),
                bucket -> bucket.reward(tokens),
                bucket -> bucket.peek(tokens),
                bucket -> bucket.override(bucket.limit().withCapacity(4 * tokens), Duration.ofHours(5)),
                bucket -> bucket.block(Duration.ofMinutes(2)),
                bucket -> bucket.restore(bucket.snapshot()),
                Bucket::unblock,
                Bucket::reset,
                Bucket::delete);
        return operations.get(random.nextInt(operations.size()));
    }
}
