package dev.ratelimit.internal.fleet;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Ban;
import dev.ratelimit.Bucket;
import dev.ratelimit.Limit;
import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.table.Restriction;
import dev.ratelimit.memory.MemoryRateLimiter;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class FleetTest {

    private static final Limit LIMIT = Limit.parse("1/1h");

    private static List<Restriction> all(Fleet fleet) {
        List<Restriction> all = new ArrayList<>();
        String cursor = null;
        do {
            RestrictionList.Page page = fleet.restrictions().list(cursor);
            all.addAll(page.restrictions());
            cursor = page.next();
        } while (cursor != null);
        return all;
    }

    private static void ban(RateLimiter limiter, String key) {
        Bucket bucket = limiter.bucket(key, LIMIT).withBan(Ban.of(Duration.ofDays(9)));
        bucket.tryConsume();
        bucket.tryConsume();
    }

    @Test
    void strangersBansNeverPushABlockOutAndTheListSaysThatItIsIncomplete() {
        ManualClock clock = new ManualClock();
        try (Limiter limiter =
                        Limiter.of(MemoryRateLimiter.builder().clock(clock).build());
                Fleet fleet = new Fleet(limiter)) {
            limiter.bucket("operator", LIMIT).block(Duration.ofMinutes(1));
            assertThat(fleet.restrictions().list(null).incomplete()).isFalse();

            IntStream.range(0, 10_500).forEach(i -> ban(limiter, "stranger" + i));

            assertThat(all(fleet))
                    .hasSize(10_001)
                    .first()
                    .extracting(Restriction::key)
                    .isEqualTo("operator");
            assertThat(fleet.restrictions().list(null).incomplete()).isTrue();
            clock.advance(Duration.ofDays(10));
            assertThat(fleet.restrictions().list(null)).isEqualTo(new RestrictionList.Page(List.of(), false, null));
        }
    }

    @Test
    void whatAFileHeldIsListedAfterARestart(@TempDir Path folder) {
        try (RateLimiter limiter =
                MemoryRateLimiter.builder().file(folder.resolve("limits")).build()) {
            ban(limiter, "banned");
            limiter.bucket("blocked", LIMIT).block(Duration.ofDays(1));
            limiter.bucket("raised", Limit.quota("1/day")).override(Limit.quota("9/day"));
        }
        try (Limiter limiter = Limiter.of(MemoryRateLimiter.builder()
                        .file(folder.resolve("limits"))
                        .build());
                Fleet fleet = new Fleet(limiter)) {
            assertThat(all(fleet))
                    .map(one -> one.key() + " " + one.kind())
                    .containsExactly("blocked BLOCK", "raised OVERRIDE", "banned BAN");
        }
    }

    @Test
    void theTaskRunsOnlyForAWhileAfterEachUse() throws InterruptedException {
        AtomicInteger rounds = new AtomicInteger();
        Semaphore idle = new Semaphore(0);
        Poller poller = new Poller(Duration.ofMillis(1), rounds::incrementAndGet, idle::release);
        assertThat(rounds).hasValue(0);

        for (int use = 1; use <= 3; use++) {
            poller.noteUse();
            idle.acquire();
            assertThat(rounds).hasValue(7 * use);
        }
    }
}
