package dev.ratelimit.internal.redis.connection;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.redis.protocol.Request;
import dev.ratelimit.internal.redis.protocol.Sharding;
import dev.ratelimit.internal.store.Claim;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

/** When requests leave, and with whom. */
class CombinerTest {

    private static final long NEAR = Duration.ofNanos(80_000).toNanos();
    private static final long FAR = Duration.ofMillis(2).toNanos();

    private final List<Integer> flightSizes = new ArrayList<>();
    private final Combiner combiner = new Combiner(
            Runnable::run,
            Sharding.NONE,
            flight -> flightSizes.add(
                    flight.stream().mapToInt(call -> call.requests.size()).sum()));

    @Test
    void requestsShareTheNextFlightToANearRedis() {
        measure(NEAR);

        submit(6);
        assertThat(flightSizes).containsExactly(1);

        combiner.landed(NEAR);
        assertThat(flightSizes).containsExactly(1, 5);
    }

    @Test
    void enoughRequestsDoNotWaitForTheLanding() {
        measure(NEAR);

        submit(20);

        assertThat(flightSizes).containsExactly(1, 16);
    }

    @Test
    void aFewFlightsAreOutToAFarRedis() {
        measure(FAR);

        submit(300);
        assertThat(flightSizes).containsExactly(1, 1, 1, 1, 1, 1, 1, 1);

        combiner.landed(FAR);
        assertThat(flightSizes).hasSize(9).endsWith(256);
    }

    @Test
    void aSlowAnswerDoesNotMakeANearRedisFar() {
        measure(NEAR);
        measure(FAR);

        submit(6);

        assertThat(flightSizes).containsExactly(1);
    }

    private void measure(long roundTripNanos) {
        submit(1);
        combiner.landed(roundTripNanos);
        flightSizes.clear();
    }

    private void submit(int count) {
        Claim claim = new Claim("k", Limit.parse("1/1s"), 1, Claim.ENFORCED, null, null);
        for (int i = 0; i < count; i++) {
            combiner.submit(new Request(List.of(claim), List.of(new byte[1]), null));
        }
    }
}
