package dev.ratelimit.internal.redis.protocol;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ratelimit.Bucket;
import dev.ratelimit.Limit;
import dev.ratelimit.ManualClock;
import dev.ratelimit.Source;
import dev.ratelimit.internal.text.Keys;
import dev.ratelimit.internal.usage.Metered;
import dev.ratelimit.testing.Limiters;
import dev.ratelimit.testing.RedisProcess;
import io.lettuce.core.api.sync.RedisCommands;
import java.io.IOException;
import java.io.InputStream;
import java.time.Duration;
import java.time.Instant;
import java.util.HexFormat;
import java.util.Properties;
import java.util.UUID;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** Pins what a quota's account stores. A later release adds fixtures, and never edits these. */
class StoredAccountFormatTest {

    private static final Limit DAILY = Limit.quota("10/day").withOverage(5);
    private static final Instant START = Instant.parse("2030-01-01T00:00:00Z");

    private final ManualClock clock = new ManualClock();
    private final String prefix = UUID.randomUUID() + ":";
    private final RedisCommands<String, String> redis = RedisProcess.shared().commands();
    private final Metered store =
            new Metered(Limiters.onRedis(clock).keyPrefix(prefix).build());
    private final Bucket bucket = store.bucket("k", DAILY);

    private final byte[] key = (prefix + "k").getBytes(UTF_8);
    private final String account = text(SideKeys.ofAccount(key));
    private final String history = text(SideKeys.ofHistory(key));
    private final String grant = text(SideKeys.ofGrant(key, Keys.digest("payment")));

    @AfterEach
    void close() {
        store.limiter().close();
    }

    @Test
    void valuesAndKeysAreWritten() throws IOException {
        for (int day = 0; day < 5; day++) {
            clock.set(START.plus(Duration.ofDays(day)));
            bucket.tryConsume(12);
        }
        bucket.grant(9, "payment");
        bucket.tryConsume(2);

        assertThat(hexOf(redis.get(account))).isEqualTo(fixture("account"));
        assertThat(redis.zrange(history, 0, -1))
                .map(StoredAccountFormatTest::hexOf)
                .containsExactly(fixture("archived-window"));
        assertThat(hexOf(redis.get(grant))).isEqualTo(fixture("grant"));
        assertThat(redis.get(prefix + "k")).as("the bucket is a plain quota's").hasSize(29);
        byte[] plain = "k".getBytes(UTF_8);
        assertThat(Stream.of(
                                SideKeys.ofAccount(plain),
                                SideKeys.ofHistory(plain),
                                SideKeys.ofGrant(plain, Keys.digest("payment")))
                        .map(HexFormat.of()::formatHex))
                .containsExactly(fixture("account-key"), fixture("history-key"), fixture("grant-key"));
    }

    @Test
    void valuesAreRead() throws IOException {
        redis.set(account, textOf("account"));
        redis.zadd(history, 0, textOf("archived-window"));
        redis.set(grant, textOf("grant"));
        clock.set(START.plus(Duration.ofDays(4)));

        assertThat(store.figures("k", START)).containsExactly(12L, 0L, 2L);
        assertThat(store.figures("k", START.plus(Duration.ofDays(1)))).containsExactly(12L, 0L, 2L);
        assertThat(store.figures("k", clock.instant())).containsExactly(14L, 2L, 2L);
        assertThat(bucket.grant(9, "payment").state().credits()).isEqualTo(7);
    }

    @Test
    void anAccountOfALaterVersionIsLeftAloneAndFailsOnlyItsKey() {
        redis.set(account, "(later");

        assertThat(bucket.tryConsume().source()).isEqualTo(Source.FAIL_OPEN);
        assertThat(store.bucket("other", DAILY).tryConsume().source()).isEqualTo(Source.REDIS);
        assertThatThrownBy(() -> store.usage("k", START)).hasMessageContaining("version 1 account");
        assertThat(redis.get(account)).isEqualTo("(later");
    }

    private static String text(byte[] bytes) {
        return new String(bytes, ISO_8859_1);
    }

    private static String hexOf(String value) {
        return HexFormat.of().formatHex(value.getBytes(ISO_8859_1));
    }

    private static String textOf(String name) throws IOException {
        return text(HexFormat.of().parseHex(fixture(name)));
    }

    private static String fixture(String name) throws IOException {
        Properties values = new Properties();
        try (InputStream in =
                StoredAccountFormatTest.class.getResourceAsStream("/formats/v1/redis-accounts.properties")) {
            values.load(in);
        }
        return values.getProperty(name).replace(" ", "");
    }
}
