package dev.ratelimit;

import static java.time.Duration.ofHours;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.ratelimit.internal.json.Json;
import dev.ratelimit.testing.Limiters;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.time.Instant;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The fixtures are what users hold: a later release adds files, and never edits these. */
class SnapshotTest {

    private static final Limit BUCKET = Limit.parse("100/1m");
    private static final Limit WINDOW = Limit.slidingWindow(5, ofMinutes(5));

    private final ManualClock clock = new ManualClock();
    private final RateLimiter memory = Limiters.inMemory(clock);
    private final RateLimiter redis = Limiters.onRedis(clock).build();

    @AfterEach
    void close() {
        redis.close();
    }

    @Test
    void bothStoresWriteVersion1() throws IOException {
        for (RateLimiter limiter : List.of(memory, redis)) {
            clock.set(Instant.parse("2030-01-01T00:00:00Z"));
            Bucket bucket = limiter.bucket("user:alice", BUCKET);
            Bucket window = limiter.bucket("login:192.0.2.7", BUCKET);
            bucket.tryConsume(60);
            window.override(WINDOW, ofHours(1));
            window.tryConsume(2);
            clock.advance(ofMillis(1500));
            window.tryConsume();
            window.block(ofMinutes(1));

            assertThat(Json.parse(bucket.snapshot())).isEqualTo(Json.parse(fixture("token-bucket")));
            assertThat(Json.parse(window.snapshot())).isEqualTo(Json.parse(fixture("sliding-window")));
        }
    }

    @Test
    void bothStoresReadVersion1AndCreditTheTimeSince() throws IOException {
        clock.advance(ofSeconds(12));
        for (RateLimiter limiter : List.of(memory, redis)) {
            BucketState bucket =
                    limiter.bucket("a", BUCKET).restore(fixture("token-bucket")).state();
            BucketState window = limiter.bucket("b", BUCKET)
                    .restore(fixture("sliding-window"))
                    .state();

            assertThat(bucket.tokens()).isEqualTo(60);
            assertThat(bucket.timeUntilFull()).isEqualTo(ofSeconds(24));
            assertThat(window.limit()).isEqualTo(WINDOW);
            assertThat(window.tokens()).isEqualTo(2);
            assertThat(window.timeUntilNextToken()).isEqualTo(ofSeconds(288));
            assertThat(window.blockedUntil()).contains(Instant.parse("2030-01-01T00:01:01.500Z"));
            assertThat(window.overriddenUntil()).contains(Instant.parse("2030-01-01T01:00:00Z"));
        }
    }

    @Test
    void aLargeLogIsCopiedBetweenStoresAndTheCopyIsIndependent() {
        Limit limit = Limit.slidingWindow(100_000, ofHours(1));
        Bucket original = memory.bucket("k", limit);
        for (int i = 0; i < 20_000; i++) {
            clock.advance(ofMillis(1));
            original.tryConsume(5);
        }
        Bucket copy = redis.bucket("k", limit);
        original.copyTo(copy);

        assertThat(copy.snapshot()).isEqualTo(original.snapshot());
        assertThat(copy.peek(54_321).retryAfter())
                .isEqualTo(original.peek(54_321).retryAfter());
        copy.reward(7);
        assertThat(original.state().tokens()).isZero();
        assertThat(copy.copyTo(original).state().tokens()).isEqualTo(7);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            token-bucket   | "version": 1       | "version": 2        | of version 2
            token-bucket   | "version": 1,      | ``                  | 'version' is missing
            token-bucket   | "tokens": 42       | "tokens": 101       | 'tokens' must be a whole number
            token-bucket   | "tokens": 42       | "tokens": "42"      | 'tokens' must be a whole number
            token-bucket   | "tokens": 42       | "tokens": 1e999     | 'tokens' must be a whole number
            token-bucket   | "fraction": 300000 | "fraction": 600000  | 'fraction' must be a whole number
            token-bucket   | "capacity": 100    | "capacity": -1      | 'capacity' must be a whole number
            token-bucket   | PT0.6S             | 0.6                 | 'refillPeriod' must be
            token-bucket   | token-bucket       | leaky               | 'leaky' is not an algorithm
            token-bucket   | "key"              | "extra": 1, "key"   | [extra] should not be there
            token-bucket   | false              | fals                | not valid JSON
            sliding-window | 2030-01-01T00:00:00Z | 2031-01-01T00:00:00Z | 'log[1]' must be from
            sliding-window | , 2]               | , 0]                | 'log[0]' must be a whole number
            sliding-window | 2030-01-01T01      | soon                | 'overriddenUntil' must be an ISO 8601 time
            """)
    void aDamagedSnapshotIsExplainedAndChangesNothing(String name, String good, String bad, String cause)
            throws IOException {
        String damaged = fixture(name).replace(good, bad);
        Bucket bucket = redis.bucket("k", BUCKET);
        bucket.tryConsume(7);

        assertThatIllegalArgumentException()
                .isThrownBy(() -> bucket.restore(damaged))
                .withMessageContaining(cause);
        assertThat(bucket.state().tokens()).isEqualTo(93);
    }

    @Test
    void aSnapshotCutShortAnywhereIsRefused() throws IOException {
        String whole = fixture("sliding-window").strip();
        for (int length = 0; length < whole.length(); length++) {
            String cut = whole.substring(0, length);
            assertThatIllegalArgumentException()
                    .isThrownBy(() -> memory.bucket("k", BUCKET).restore(cut))
                    .withMessageStartingWith("The snapshot is damaged");
        }
    }

    private static String fixture(String name) throws IOException {
        try (InputStream in = SnapshotTest.class.getResourceAsStream("/formats/v1/" + name + ".json")) {
            return new String(in.readAllBytes(), StandardCharsets.UTF_8);
        }
    }
}
