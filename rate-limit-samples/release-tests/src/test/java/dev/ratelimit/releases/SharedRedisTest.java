package dev.ratelimit.releases;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Bucket;
import dev.ratelimit.BucketState;
import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.Source;
import dev.ratelimit.memory.MemoryRateLimiter;
import dev.ratelimit.testing.RedisProcess;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * A release and the working tree share one Redis, as in a rolling upgrade. Each test runs in both directions. The right
 * answers come from a twin in memory, which gets the same operations and depends on no stored byte.
 */
@ParameterizedClass(name = "{0} writes, {1} reads")
@MethodSource("directions")
class SharedRedisTest {

    private static final Limit COMPACT = Limit.parse("100/7m");
    private static final Limit WIDE = Limit.parse("100/30d");
    private static final Limit HUGE = Limit.tokenBucket(5_000_000_000L, Duration.ofDays(1));
    private static final Limit WINDOW = Limit.slidingWindow(100, Duration.ofMinutes(7));

    @Parameter(0)
    Version writing;

    @Parameter(1)
    Version reading;

    private final ManualClock clock = new ManualClock();
    private final RateLimiter memory = MemoryRateLimiter.builder().clock(clock).build();
    private RateLimiter writer;
    private RateLimiter reader;

    static Stream<Arguments> directions() {
        return Version.released().stream()
                .flatMap(release ->
                        Stream.of(Arguments.of(release, Version.CURRENT), Arguments.of(Version.CURRENT, release)));
    }

    static List<Limit> limits() {
        return List.of(COMPACT, WIDE, HUGE, WINDOW);
    }

    @BeforeEach
    void connect() throws ReflectiveOperationException {
        writer = writing.limiter(RedisProcess.shared().url(), clock);
        reader = reading.limiter(RedisProcess.shared().url(), clock);
    }

    @AfterEach
    void close() {
        Stream.of(writer, reader, memory).forEach(RateLimiter::close);
    }

    @ParameterizedTest
    @MethodSource("limits")
    void tokensAndDebt(Limit limit) {
        SharedBucket spent = used(limit);
        SharedBucket inDebt = used(limit);
        inDebt.write(bucket ->
                assertThat(bucket.tryConsume().settle(limit.capacity())).isTrue());
        spent.assertReadAlike();
        inDebt.assertReadAlikeFromNowOn();
    }

    @ParameterizedTest
    @MethodSource("limits")
    void blocks(Limit limit) {
        SharedBucket shared = used(limit);
        shared.write(bucket -> bucket.block(Duration.ofMinutes(3)));
        assertThat(shared.read.tryConsume().reason()).isEqualTo(Decision.Reason.BLOCKED);
        shared.assertReadAlikeFromNowOn();
    }

    @ParameterizedTest
    @MethodSource("limits")
    void overrides(Limit override) {
        SharedBucket lasting = used(Limit.parse("60/1h"));
        lasting.write(bucket -> bucket.override(override));
        lasting.assertReadAlikeFromNowOn();
        SharedBucket timed = used(Limit.slidingWindow(60, Duration.ofMinutes(5)));
        timed.write(bucket -> bucket.override(override, Duration.ofMinutes(3)));
        timed.assertReadAlikeFromNowOn();
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 3, 600, 1196, 1199})
    void aRefundInALargeWindow(int position) {
        SharedBucket shared = new SharedBucket("", Limit.slidingWindow(4000, Duration.ofMinutes(7)));
        List<List<Decision>> charges = new ArrayList<>();
        for (int i = 0; i < 1200; i++) {
            clock.advance(Duration.ofMillis(300));
            charges.add(List.of(shared.written.tryConsume(3), shared.twin.tryConsume(3)));
        }
        for (int realCost : new int[] {1, 0}) {
            charges.get(position)
                    .forEach(charge -> assertThat(charge.settle(realCost)).isTrue());
            assertThat(shared.read.state().tokens()).isEqualTo(403 - realCost);
            shared.assertReadAlike();
        }
        shared.assertReadAlikeFromNowOn();
    }

    @ParameterizedTest
    @MethodSource("limits")
    void snapshots(Limit limit) {
        SharedBucket original = used(limit);
        original.write(bucket -> bucket.block(Duration.ofMinutes(2)));
        original.write(bucket -> bucket.override(limit.scaledBy(2), Duration.ofMinutes(4)));
        SharedBucket copy = new SharedBucket("", limit);
        copy.read.restore(original.written.snapshot());
        copy.twin.restore(original.twin.snapshot());
        copy.assertReadAlikeFromNowOn();
    }

    @Test
    void keysOfEveryKindChargedTogether() {
        List<SharedBucket> all = Stream.of("rule:a:{b}", "é 日本\n", "long".repeat(100))
                .map(key -> new SharedBucket(key, COMPACT))
                .toList();
        writer.tryConsumeAll(
                all.stream().map(shared -> shared.written.charge(7)).toList());
        all.forEach(shared -> assertThat(shared.read.state().tokens()).isEqualTo(93));
    }

    @Test
    void onTheServersClock() throws ReflectiveOperationException {
        try (RateLimiter first = writing.limiter(RedisProcess.shared().url(), null);
                RateLimiter second = reading.limiter(RedisProcess.shared().url(), null)) {
            for (Limit limit : List.of(Limit.parse("2/1d"), Limit.slidingWindow(2, Duration.ofDays(1)))) {
                String key = UUID.randomUUID().toString();
                assertThat(first.bucket(key, limit).tryConsume().remaining()).isEqualTo(1);
                assertThat(second.bucket(key, limit).tryConsume().allowed()).isTrue();
                assertThat(first.bucket(key, limit).tryConsume().reason()).isEqualTo(Decision.Reason.EXHAUSTED);
            }
        }
    }

    /** Returns a bucket that was charged at uneven times, so that it holds part of a token. */
    private SharedBucket used(Limit limit) {
        SharedBucket shared = new SharedBucket("", limit);
        for (int i = 0; i < 4; i++) {
            clock.advance(Duration.ofMillis(1237));
            shared.write(
                    bucket -> assertThat(bucket.tryConsume(limit.capacity() / 9).allowed())
                            .isTrue());
        }
        return shared;
    }

    private static List<Object> describe(Bucket bucket) {
        BucketState state = bucket.state();
        List<Object> facts = new ArrayList<>(List.of(
                state.limit(),
                state.tokens(),
                state.timeUntilNextToken(),
                state.timeUntilFull(),
                state.blockedUntil(),
                state.overridden(),
                state.overriddenUntil()));
        for (int quarters = 1; quarters <= 4; quarters++) {
            Decision decision = bucket.peek(state.limit().capacity() * quarters / 4);
            facts.add(decision.reason() + " " + decision.retryAfter());
        }
        return facts;
    }

    /** One new key, as each version and the twin see it. */
    private final class SharedBucket {

        final Bucket written;
        final Bucket read;
        final Bucket twin;

        SharedBucket(String keyStart, Limit limit) {
            String key = keyStart + UUID.randomUUID();
            written = writer.bucket(key, limit);
            read = reader.bucket(key, limit);
            twin = memory.bucket(key, limit);
        }

        void write(Consumer<Bucket> operation) {
            operation.accept(written);
            operation.accept(twin);
        }

        void assertReadAlike() {
            assertThat(read.state().source()).isEqualTo(Source.REDIS);
            assertThat(describe(read))
                    .as("%s reads what %s wrote", reading, writing)
                    .isEqualTo(describe(twin));
            assertThat(describe(written)).as("%s reads it back", writing).isEqualTo(describe(twin));
        }

        /** Has the versions take turns to charge and refund, until what was written at first has run out. */
        void assertReadAlikeFromNowOn() {
            assertReadAlike();
            for (int turn = 0; turn < 12; turn++) {
                clock.advance(Duration.ofMillis(41_003));
                assertReadAlike();
                for (Bucket bucket : List.of(turn % 2 == 0 ? read : written, twin)) {
                    bucket.tryConsume(9).settle(7);
                }
                assertReadAlike();
            }
        }
    }
}
