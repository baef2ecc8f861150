package dev.ratelimit.internal.redis.connection;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.redis.protocol.RedisRequest;
import dev.ratelimit.internal.redis.protocol.Sharding;
import dev.ratelimit.internal.store.Claim;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

/** When requests leave, and with whom. */
class RequestBatcherTest {

    private static final long NEAR = Duration.ofNanos(80_000).toNanos();
    private static final long FAR = Duration.ofMillis(2).toNanos();

    private final List<Integer> sizes = new ArrayList<>();
    private final RequestBatcher batcher = new RequestBatcher(
            Runnable::run,
            Sharding.NONE,
            roundTrip -> sizes.add(
                    roundTrip.stream().mapToInt(call -> call.requests.size()).sum()));

    @Test
    void requestsShareTheNextRoundTripToANearRedis() {
        measure(NEAR);

        submit(6);
        assertThat(sizes).containsExactly(1);

        batcher.answered(NEAR);
        assertThat(sizes).containsExactly(1, 5);
    }

    @Test
    void enoughRequestsDoNotWaitForTheReply() {
        measure(NEAR);

        submit(20);

        assertThat(sizes).containsExactly(1, 16);
    }

    @Test
    void aFewRoundTripsAreOutToAFarRedis() {
        measure(FAR);

        submit(300);
        assertThat(sizes).containsExactly(1, 1, 1, 1, 1, 1, 1, 1);

        batcher.answered(FAR);
        assertThat(sizes).hasSize(9).endsWith(256);
    }

    @Test
    void aSlowAnswerDoesNotMakeANearRedisFar() {
        measure(NEAR);
        measure(FAR);

        submit(6);

        assertThat(sizes).containsExactly(1);
    }

    private void measure(long roundTripNanos) {
        submit(1);
        batcher.answered(roundTripNanos);
        sizes.clear();
    }

    private void submit(int count) {
        Claim claim = Claim.of("k", Limit.parse("1/1s"), 1);
        for (int i = 0; i < count; i++) {
            batcher.submit(new RedisRequest(List.of(claim), List.of(new byte[1]), null));
        }
    }
}
