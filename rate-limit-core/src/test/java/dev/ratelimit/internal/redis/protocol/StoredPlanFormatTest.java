package dev.ratelimit.internal.redis.protocol;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.time.Duration.ofDays;
import static java.time.Duration.ofHours;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Ban;
import dev.ratelimit.Bucket;
import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.internal.json.Json;
import dev.ratelimit.testing.Limiters;
import dev.ratelimit.testing.RedisProcess;
import io.lettuce.core.api.sync.RedisCommands;
import java.io.IOException;
import java.io.InputStream;
import java.io.StringReader;
import java.util.HexFormat;
import java.util.List;
import java.util.Properties;
import java.util.UUID;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Pins what quotas, permits and bans store. A later release adds fixtures, and never edits these. */
class StoredPlanFormatTest {

    private static final Limit QUOTA = Limit.quota("1000/month");
    private static final Limit PERMITS = Limit.concurrency(2);
    private static final Limit RATE = Limit.parse("1/1m");
    private static final Ban BAN = Ban.of(ofMinutes(15), ofHours(1)).after(2);

    private final ManualClock clock = new ManualClock();
    private final String prefix = UUID.randomUUID() + ":";
    private final RedisCommands<String, String> redis = RedisProcess.shared().commands();
    private final RateLimiter limiter =
            Limiters.onRedis(clock).keyPrefix(prefix).build();

    @AfterEach
    void close() {
        limiter.close();
    }

    @Test
    void valuesAreWritten() throws IOException {
        limiter.bucket("quota", QUOTA).tryConsume(800);
        assertThat(stored(prefix + "quota")).isEqualTo(hex("quota"));
        limiter.bucket("quota", QUOTA).override(QUOTA.withCapacity(5000));
        assertThat(stored(prefix + "quota")).isEqualTo(hex("overridden-quota"));

        Bucket banned = limiter.bucket("banned", RATE).withBan(BAN);
        IntStream.range(0, 3).forEach(i -> banned.tryConsume());
        banned.unblock();
        banned.tryConsume();
        assertThat(stored(countsKey("banned"))).isEqualTo(hex("ban-counts"));
        assertThat(HexFormat.of().formatHex(SideKeys.ofBans("banned".getBytes(UTF_8))))
                .isEqualTo(hex("ban-key"));

        Decision first = limiter.bucket("permits", PERMITS).tryConsume();
        clock.advance(ofSeconds(1));
        Decision second = limiter.bucket("permits", PERMITS).tryConsume();
        // The permits' numbers are random.
        assertThat(stored(prefix + "permits")).matches(hex("permits").replaceAll("0{13}[79]", ".{14}"));
        first.release();
        second.release();
        assertThat(redis.exists(prefix + "permits")).isZero();
    }

    @Test
    void valuesAreRead() throws IOException {
        for (String name : List.of("quota", "overridden-quota", "permits")) {
            store(prefix + name, name);
        }
        limiter.bucket("banned", RATE).tryConsume();
        store(countsKey("banned"), "ban-counts");

        assertThat(limiter.bucket("banned", RATE).withBan(BAN).tryConsume().retryAfter())
                .isEqualTo(ofHours(1));
        assertThat(limiter.bucket("quota", QUOTA).peek(201).retryAfter()).isEqualTo(ofDays(31));
        assertThat(limiter.bucket("quota", QUOTA).state().tokens()).isEqualTo(200);
        assertThat(limiter.bucket("overridden-quota", QUOTA).state().tokens()).isEqualTo(4200);
        clock.advance(ofSeconds(14));
        for (int free = 0; free <= 2; free++) {
            assertThat(limiter.bucket("permits", PERMITS).state().tokens()).isEqualTo(free);
            clock.advance(ofSeconds(1));
        }
    }

    @Test
    void aBannedRateIsStoredAsABlockedOne() {
        Bucket plain = limiter.bucket("plain", RATE);
        Bucket banned = limiter.bucket("banned", RATE).withBan(BAN);
        for (int i = 0; i < 2; i++) {
            plain.tryConsume();
            banned.tryConsume();
            assertThat(stored(prefix + "banned")).isEqualTo(stored(prefix + "plain"));
        }
        plain.block(ofMinutes(15));
        banned.tryConsume();
        assertThat(stored(prefix + "banned")).isEqualTo(stored(prefix + "plain"));
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void snapshotsAreWrittenAndRead(boolean onRedis) throws IOException {
        try (RateLimiter memory = Limiters.inMemory(clock)) {
            RateLimiter store = onRedis ? limiter : memory;
            Bucket quota = store.bucket("k", QUOTA);
            quota.tryConsume(800);
            assertThat(Json.parse(quota.snapshot())).isEqualTo(Json.parse(fixture("quota.json")));
            quota.delete();
            Bucket permits = store.bucket("k", PERMITS);
            permits.override(Limit.concurrency(3));
            Decision held = permits.tryConsume();
            permits.block(ofMinutes(1));
            assertThat(Json.parse(permits.snapshot())).isEqualTo(Json.parse(fixture("concurrency.json")));
            held.release();

            clock.advance(ofSeconds(20));
            quota = store.bucket("quota", QUOTA);
            quota.restore(fixture("quota.json"));
            assertThat(quota.state().tokens()).isEqualTo(200);
            assertThat(quota.state().timeUntilFull()).isEqualTo(ofDays(31).minusSeconds(20));
            permits = store.bucket("permits", PERMITS);
            permits.restore(fixture("concurrency.json"));
            assertThat(permits.state().tokens()).isEqualTo(3);
            assertThat(permits.state().blockTimeLeft()).isEqualTo(ofSeconds(40));
        }
    }

    private String countsKey(String key) {
        return new String(SideKeys.ofBans((prefix + key).getBytes(UTF_8)), ISO_8859_1);
    }

    private String stored(String key) {
        return HexFormat.of().formatHex(redis.get(key).getBytes(ISO_8859_1));
    }

    private void store(String key, String name) throws IOException {
        redis.set(key, new String(HexFormat.of().parseHex(hex(name)), ISO_8859_1));
    }

    private static String hex(String name) throws IOException {
        Properties values = new Properties();
        values.load(new StringReader(fixture("redis-plans.properties")));
        return values.getProperty(name).replace(" ", "");
    }

    private static String fixture(String file) throws IOException {
        try (InputStream in = StoredPlanFormatTest.class.getResourceAsStream("/formats/v1/" + file)) {
            return new String(in.readAllBytes(), UTF_8);
        }
    }
}
