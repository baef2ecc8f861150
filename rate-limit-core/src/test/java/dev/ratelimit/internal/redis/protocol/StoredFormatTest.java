package dev.ratelimit.internal.redis.protocol;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.time.Duration.ofDays;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Bucket;
import dev.ratelimit.BucketState;
import dev.ratelimit.Limit;
import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.internal.text.Keys;
import dev.ratelimit.testing.Limiters;
import dev.ratelimit.testing.RedisProcess;
import io.lettuce.core.api.sync.RedisCommands;
import java.io.IOException;
import java.io.InputStream;
import java.time.Duration;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Properties;
import java.util.UUID;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** The fixtures are what users' Redis holds: a later release adds a file, and never edits this one. */
class StoredFormatTest {

    private static final Limit BUCKET = Limit.parse("100/1m");
    private static final Limit MONTHLY = Limit.parse("1/30d");
    private static final Limit WINDOW = Limit.slidingWindow(5, ofMinutes(5));

    private final ManualClock clock = new ManualClock();
    private final String prefix = UUID.randomUUID() + ":";
    private final RedisCommands<String, String> redis = RedisProcess.shared().commands();
    private final RateLimiter limiter =
            Limiters.onRedis(clock).keyPrefix(prefix).ttl(Duration.ZERO).build();

    @AfterEach
    void close() {
        limiter.close();
    }

    @Test
    void version1IsWritten() throws IOException {
        limiter.bucket("compact", BUCKET).tryConsume(60);
        limiter.bucket("debt", BUCKET).tryConsume().settle(120);
        limiter.bucket("wide", MONTHLY).tryConsume();
        limiter.bucket("controlled", BUCKET).override(Limit.parse("10/1m"));
        limiter.bucket("controlled", BUCKET).tryConsume(3);
        limiter.bucket("controlled", BUCKET).block(ofMinutes(1));
        limiter.bucket("log", WINDOW).tryConsume(2);
        clock.advance(ofMillis(1500));
        limiter.bucket("compact", BUCKET).tryConsume();
        limiter.bucket("log", WINDOW).tryConsume();
        limiter.bucket("log", WINDOW).block(ofMinutes(1));

        for (String key : List.of("compact", "debt", "wide", "controlled")) {
            assertThat(List.of(redis.get(prefix + key))).as(key).isEqualTo(fixture(key));
        }
        assertThat(redis.zrange(prefix + "log", 0, -1)).isEqualTo(fixture("log"));
    }

    @Test
    void version1IsRead() throws IOException {
        for (String key : List.of("compact", "debt", "wide", "controlled")) {
            redis.set(prefix + key, fixture(key).get(0));
        }
        fixture("log").forEach(member -> redis.zadd(prefix + "log", 0, member));
        clock.advance(ofMillis(1800));

        assertThat(limiter.bucket("compact", BUCKET).state().tokens()).isEqualTo(42);
        assertThat(limiter.bucket("debt", BUCKET).state().tokens()).isEqualTo(-17);
        assertThat(limiter.bucket("wide", MONTHLY).peek().retryAfter())
                .isEqualTo(ofDays(30).minusMillis(1800));
        BucketState controlled = limiter.bucket("controlled", BUCKET).state();
        assertThat(controlled.limit()).isEqualTo(Limit.parse("10/1m"));
        assertThat(controlled.tokens()).isEqualTo(7);
        assertThat(controlled.blockTimeLeft()).isEqualTo(ofMillis(58_200));
        BucketState log = limiter.bucket("log", WINDOW).state();
        assertThat(log.tokens()).isEqualTo(2);
        assertThat(log.blockTimeLeft()).isEqualTo(ofMillis(59_700));
    }

    @Test
    void aLongKeyIsItsStartAndItsDigest() {
        // The SHA-256 of "abc" is the standard's own example.
        assertThat(Keys.digest("abc")).isEqualTo("ungWv48Bz-pBQUDeXa4iI7AD");
        assertThat(limiter.bucket("a".repeat(256), BUCKET).key()).hasSize(256);
        assertThat(limiter.bucket("a".repeat(257), BUCKET).key())
                .isEqualTo("a".repeat(77) + "#" + Keys.digest("a".repeat(257)));
    }

    @ParameterizedTest
    @EnumSource
    void aKeyLivesUntilItHoldsNothing(Limit.Algorithm algorithm) {
        Bucket bucket = limiter.bucket("k", Limit.parse("1/1000s", algorithm));

        bucket.peek();
        assertThat(redis.exists(prefix + "k")).isZero();
        assertLivesFor(1000, bucket::tryConsume);
        assertLivesFor(86_400 + 3600, () -> bucket.block(ofDays(1)));
        assertLivesFor(1000, bucket::unblock);
        bucket.override(bucket.limit());
        assertThat(redis.ttl(prefix + "k")).isEqualTo(-1);
        assertLivesFor(86_400, () -> bucket.override(bucket.limit(), ofDays(1)));
        assertLivesFor(1000, bucket::clearOverride);
        bucket.reset();
        assertThat(redis.exists(prefix + "k")).isZero();
    }

    @Test
    void aTtlLengthensALifeButNeverShortensOne() {
        try (RateLimiter kept =
                Limiters.onRedis().keyPrefix(prefix).ttl(ofMinutes(10)).build()) {
            assertLivesFor(600, () -> kept.bucket("k", BUCKET).tryConsume());
            assertLivesFor(30 * 86_400, () -> kept.bucket("k", MONTHLY).tryConsume());
        }
    }

    @Test
    void aWindowKeepsOneEntryForAnyCostAndDropsTheExpired() {
        Bucket bucket = limiter.bucket("k", Limit.slidingWindow(100_000, ofMinutes(1)));
        for (int i = 0; i < 10; i++) {
            bucket.tryConsume(30_000).orThrow();
            clock.advance(Duration.ofSeconds(25));
        }
        assertThat(redis.zcard(prefix + "k")).isEqualTo(1 + 3);
    }

    /** Never less than the seconds given, allowing for the real time that has passed, and at most two more. */
    private void assertLivesFor(long seconds, Runnable write) {
        long start = System.nanoTime();
        write.run();
        long millis = redis.pttl(prefix + "k");
        assertThat(millis).isBetween(seconds * 1000 - (System.nanoTime() - start) / 1_000_000, seconds * 1000 + 2000);
    }

    private static List<String> fixture(String name) throws IOException {
        Properties fixtures = new Properties();
        try (InputStream in = StoredFormatTest.class.getResourceAsStream("/formats/v1/redis.properties")) {
            fixtures.load(in);
        }
        return Arrays.stream(fixtures.getProperty(name).replace(" ", "").split(",", -1))
                .map(hex -> new String(HexFormat.of().parseHex(hex), ISO_8859_1))
                .toList();
    }
}
