package dev.ratelimit.releases;

import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Bucket;
import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.Source;
import dev.ratelimit.testing.RedisProcess;
import java.time.Duration;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** A release and the working tree hold, renew and release permits of one bucket. */
class SharedPermitsTest {

    private static final Duration TTL = ofMillis(1_500);

    static Stream<Version> releasesWithPermits() {
        return Version.released().stream().filter(release -> !release.name().equals("0.1.0"));
    }

    @ParameterizedTest
    @MethodSource("releasesWithPermits")
    void theyShareOneCap(Version release) throws ReflectiveOperationException {
        String url = RedisProcess.shared().url();
        String key = UUID.randomUUID().toString();
        Limit cap = Limit.concurrency(300);
        try (RateLimiter released = release.limiter(url, null, TTL);
                RateLimiter current = Version.CURRENT.limiter(url, null, TTL)) {
            List<Bucket> both = List.of(released.bucket(key, cap), current.bucket(key, cap));
            List<Decision> held = IntStream.range(0, 300)
                    .mapToObj(i -> both.get(i % 2).tryConsume())
                    .toList();
            assertThat(held).allMatch(permit -> permit.allowed() && permit.source() == Source.REDIS);

            // For longer than a permit lives, so each version has renewed its own among the other's.
            for (long end = System.nanoTime() + TTL.toNanos() * 3 / 2; System.nanoTime() < end; ) {
                assertThat(both).allMatch(bucket -> bucket.tryConsume().reason() == Decision.Reason.EXHAUSTED);
                LockSupport.parkNanos(50_000_000);
            }

            held.subList(0, 101).forEach(Decision::release);
            assertThat(both).allMatch(bucket -> bucket.state().tokens() == 101);
            held.forEach(Decision::release);
            assertThat(both).allMatch(bucket -> bucket.state().tokens() == 300);
        }
    }
}
