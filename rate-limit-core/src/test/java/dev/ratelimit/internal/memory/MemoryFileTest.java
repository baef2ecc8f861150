package dev.ratelimit.internal.memory;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.time.Duration.ofDays;
import static java.time.Duration.ofHours;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ratelimit.Ban;
import dev.ratelimit.Bucket;
import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.StoreException;
import dev.ratelimit.internal.usage.Metered;
import dev.ratelimit.memory.MemoryRateLimiter;
import dev.ratelimit.testing.Eventually;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.BasicFileAttributes;
import java.time.Instant;
import java.util.Arrays;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The memory store's file, within one process. */
class MemoryFileTest {

    private static final Limit RATE = Limit.parse("100/1h");
    private static final Limit WINDOW = Limit.slidingWindow(5, ofHours(1));
    private static final Limit DAILY = Limit.quota("10/day").withOverage(5);
    private static final Limit PERMITS = Limit.concurrency(2);
    private static final Ban BAN = Ban.of(ofHours(2), ofHours(9));
    private static final String ODD_KEY = "é日\ud83d\0";

    private final ManualClock clock = new ManualClock();

    @TempDir
    Path folder;

    private Path file() {
        return folder.resolve("limits/buckets");
    }

    private MemoryRateLimiter.Builder builder() {
        return MemoryRateLimiter.builder().clock(clock).file(file()).saveInterval(ofHours(1));
    }

    /** Stores one of everything, as the fixture was made. */
    private void fill(RateLimiter limiter) {
        Metered store = new Metered(limiter);
        store.bucket("quota", DAILY).tryConsume(12);
        clock.advance(ofDays(1));
        store.bucket("quota", DAILY).grant(9, "payment");
        store.bucket("quota", DAILY).tryConsume(13);
        limiter.bucket(ODD_KEY, RATE).tryConsume(100).settle(130);
        limiter.bucket("window", WINDOW).tryConsume(2);
        clock.advance(ofMinutes(10));
        limiter.bucket("window", WINDOW).tryConsume(3);
        limiter.bucket("blocked", RATE).block(ofHours(3));
        limiter.bucket("overridden", RATE).override(Limit.slidingWindow(7, ofMinutes(1)), ofHours(4));
        limiter.bucket("larger", DAILY).override(DAILY.withCapacity(50));
        limiter.bucket("permits", PERMITS).override(Limit.concurrency(3));
        Bucket banned = limiter.bucket("banned", Limit.parse("1/1d")).withBan(BAN);
        IntStream.range(0, 2).forEach(i -> banned.tryConsume());
    }

    /** Half an hour after {@link #fill}. */
    private void assertHoldsEverything(RateLimiter limiter) {
        Metered store = new Metered(limiter);
        assertThat(store.figures("quota", clock.instant().minus(ofDays(1)))).containsExactly(12L, 0L, 2L);
        assertThat(store.figures("quota", clock.instant())).containsExactly(13L, 3L, 0L);
        assertThat(store.bucket("quota", DAILY).grant(9, "payment").changed()).isFalse();
        assertThat(store.bucket("quota", DAILY).tryConsume().remaining()).isEqualTo(5);
        assertThat(store.announced()).isEmpty();
        assertThat(limiter.bucket(ODD_KEY, RATE).state().tokens()).isEqualTo(-30 + 66);
        assertThat(limiter.bucket("window", WINDOW).peek(3).retryAfter()).isEqualTo(ofMinutes(30));
        assertThat(limiter.bucket("blocked", RATE).state().blockTimeLeft()).isEqualTo(ofMinutes(150));
        assertThat(limiter.bucket("overridden", RATE).state().limit()).isEqualTo(Limit.slidingWindow(7, ofMinutes(1)));
        assertThat(limiter.bucket("larger", DAILY).state().limit()).isEqualTo(DAILY.withCapacity(50));
        assertThat(limiter.bucket("permits", PERMITS).state().tokens()).isEqualTo(3);
        Bucket banned = limiter.bucket("banned", Limit.parse("1/1d")).withBan(BAN);
        assertThat(banned.state().blockTimeLeft()).isEqualTo(ofMinutes(90));
        clock.advance(ofHours(2));
        assertThat(banned.tryConsume().reason()).isEqualTo(Decision.Reason.BLOCKED);
        assertThat(banned.state().blockTimeLeft()).isEqualTo(ofHours(9));
    }

    @Test
    void aShutdownLosesNothingButPermitsAndTimePassesMeanwhile() {
        Decision held;
        try (RateLimiter limiter = builder().build()) {
            fill(limiter);
            held = limiter.bucket("permits", PERMITS).tryConsume();
            limiter.bucket("permits", PERMITS).unblock();
        }
        clock.advance(ofMinutes(30));

        try (RateLimiter limiter = builder().maxKeys(5000).build()) {
            assertHoldsEverything(limiter);
        }
        held.release();
    }

    /** A later release adds fixtures, and never edits this one. */
    @Test
    void theFixtureOfVersionOneOpens() throws IOException {
        Files.createDirectories(file().getParent());
        try (InputStream fixture = getClass().getResourceAsStream("/formats/v1/memory-file.bin")) {
            Files.copy(fixture, file());
        }
        clock.advance(ofDays(1).plusMinutes(40));

        try (RateLimiter limiter = builder().build()) {
            assertHoldsEverything(limiter);
        }
    }

    @Test
    void whatWasLiftedStaysLifted() {
        try (RateLimiter limiter = builder().build()) {
            fill(limiter);
        }
        try (RateLimiter limiter = builder().build()) {
            limiter.bucket("blocked", RATE).unblock();
            limiter.bucket("banned", RATE).reset();
            limiter.bucket("window", WINDOW).delete();
            limiter.bucket("window", WINDOW).tryConsume();
        }
        try (RateLimiter limiter = builder().build()) {
            assertThat(Stream.of("blocked", "banned"))
                    .allMatch(key -> limiter.bucket(key, RATE).peek(100).allowed());
            assertThat(limiter.bucket("window", WINDOW).state().tokens()).isEqualTo(4);
        }
    }

    @Test
    void anyDamageStopsTheStartAndLeavesTheFileAsItIs() throws IOException {
        try (RateLimiter limiter = builder().build()) {
            fill(limiter);
        }
        byte[] whole = Files.readAllBytes(file());
        for (int at = 0; at < whole.length; at++) {
            byte[] flipped = whole.clone();
            flipped[at] ^= (byte) (1 << (at % 7));
            assertRefused(flipped, at >= 8 && at < 12 ? "newer release" : "damaged");
            assertRefused(at == 0 ? "rules: []".getBytes(UTF_8) : Arrays.copyOf(whole, at), "damaged");
        }
    }

    private void assertRefused(byte[] content, String cause) throws IOException {
        Files.write(file(), content);
        assertThatThrownBy(builder()::build)
                .isInstanceOf(StoreException.class)
                .hasMessageContainingAll(file().toString(), cause);
        assertThat(file()).hasBinaryContent(content);
    }

    @Test
    void whatACrashLeavesBehindIsNoDamage() throws IOException {
        Files.createDirectories(file().getParent());
        Files.createFile(file());
        try (RateLimiter limiter = builder().build()) {
            fill(limiter);
        }
        Files.writeString(file(), "half of a save", StandardOpenOption.APPEND);
        Files.writeString(folder.resolve("limits/buckets.new"), "half of a rewrite");
        clock.advance(ofMinutes(30));

        try (RateLimiter limiter = builder().build()) {
            limiter.bucket("more", RATE).tryConsume();
        }
        try (RateLimiter limiter = builder().build()) {
            assertHoldsEverything(limiter);
        }
    }

    @Test
    void aFileServesOneLimiterUnderAnyOfItsNames() throws IOException {
        try (RateLimiter limiter = builder().build()) {
            Path link = Files.createSymbolicLink(folder.resolve("link"), file());
            assertThatThrownBy(builder().file(link)::build).hasMessageContaining("in use by another limiter");
            assertThatThrownBy(builder().file(folder)::build).hasMessageContaining("folder");
            assertThat(limiter.health().error()).isEmpty();
        }
        builder().build().close();
    }

    @Test
    void aSaveCostsWhatHasChanged() throws IOException {
        Limit hourly = Limit.quota("10/hour");
        try (RateLimiter limiter = builder().build()) {
            IntStream.range(0, 10_000)
                    .forEach(i -> limiter.bucket("k" + i, DAILY).tryConsume(15));
            for (int hour = 0; hour < 20; hour++) {
                clock.advance(ofHours(1));
                new Metered(limiter).bucket("hourly", hourly).tryConsume();
            }
        }
        long before = Files.size(file());
        try (RateLimiter limiter = builder().build()) {
            IntStream.range(0, 10_000)
                    .forEach(i -> assertThat(
                                    limiter.bucket("k" + i, DAILY).tryConsume().allowed())
                            .isFalse());
            new Metered(limiter).bucket("hourly", hourly).tryConsume();
        }
        assertThat(Files.size(file()) - before).isBetween(1L, 200L);
    }

    @Test
    void theFileIsRewrittenUnderLoadAndWhenItIsDeleted() throws IOException {
        Limit large = Limit.quota("1000000/month");
        AtomicLong rounds = new AtomicLong();
        try (RateLimiter limiter = builder().saveInterval(ofMillis(10)).build()) {
            fill(limiter);
            Set<Object> files = new HashSet<>();
            Eventually.holds("it has been rewritten", () -> {
                rounds.incrementAndGet();
                IntStream.range(0, 20_000)
                        .forEach(i -> limiter.bucket("k" + i, large).tryConsume());
                files.add(identityOf(file()));
                return files.size() > 1 && rounds.get() > 10;
            });
            Files.delete(file());
            Eventually.holds(
                    "it is back",
                    () -> Files.exists(file()) && limiter.health().error().isEmpty());
        }
        clock.advance(ofMinutes(30));
        try (RateLimiter limiter = builder().build()) {
            assertThat(IntStream.range(0, 20_000)
                            .mapToObj(
                                    i -> limiter.bucket("k" + i, large).state().tokens())
                            .distinct())
                    .containsExactly(1_000_000 - rounds.get());
            assertHoldsEverything(limiter);
        }
    }

    private static Object identityOf(Path file) {
        try {
            return Files.readAttributes(file, BasicFileAttributes.class).fileKey();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    @Test
    void aFloodOfStrangersDisplacesNeitherCreditsNorACustomersUsage() {
        try (RateLimiter limiter =
                MemoryRateLimiter.builder().clock(clock).maxKeys(500).build()) {
            Metered store = new Metered(limiter);
            store.bucket("paid", DAILY).grant(5, "a");
            IntStream.range(0, 2).forEach(i -> store.bucket("customer", DAILY).tryConsume());
            Instant used = clock.instant();
            clock.advance(ofDays(40));

            IntStream.range(0, 20_000)
                    .forEach(i -> store.bucket("stranger" + i, DAILY).tryConsume());

            assertThat(store.bucket("paid", DAILY).state().credits()).isEqualTo(5);
            assertThat(store.figures("customer", used)).containsExactly(2L, 0L, 0L);
            assertThat(store.usage("stranger", clock.instant())).hasSizeLessThan(500);
        }
    }
}
