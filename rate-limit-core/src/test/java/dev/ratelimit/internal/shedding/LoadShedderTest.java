package dev.ratelimit.internal.shedding;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.testing.OverloadedShedder;
import dev.ratelimit.testing.Parallel;
import java.util.concurrent.atomic.AtomicReference;
import org.junit.jupiter.api.Test;

class LoadShedderTest {

    @Test
    void inventedRoutesAndClientsTakeBoundedMemory() {
        LoadShedder shedder = new OverloadedShedder(false).shedder;
        for (int i = 0; i < 3 * LoadShedder.MAX_ROUTES; i++) {
            String name = "invented" + i;
            shedder.tryAdmit(name, Priority.NORMAL, () -> name).end(Ticket.Result.SUCCEEDED);
        }

        assertThat(shedder.routeCount()).isEqualTo(LoadShedder.MAX_ROUTES);
        assertThat(shedder.inProgress()).isZero();
    }

    @Test
    void aClientWithMuchInProgressIsShedBeforeOneWithNothing() {
        OverloadedShedder full = new OverloadedShedder(false);
        int admitted = 0;
        while (full.shedder.tryAdmit("work", Priority.LOW, () -> "greedy") != null) {
            admitted++;
        }

        assertThat(admitted).isPositive().isLessThan((int) full.limit());
        assertThat(full.shedder.tryAdmit("work", Priority.LOW, () -> "modest")).isNotNull();
    }

    @Test
    void aCalmServiceNamesNoClient() {
        LoadShedder shedder = new LoadShedder(() -> 0, 200, false, 1);

        assertThat(shedder.tryAdmit("work", Priority.LOW, () -> {
                    throw new AssertionError("asked for the client");
                }))
                .isNotNull();
    }

    @Test
    void everyTicketIsCountedOnceHoweverItsCallsRace() {
        LoadShedder shedder = new LoadShedder(System::nanoTime, 200, false, 1);
        AtomicReference<Ticket> latest = new AtomicReference<>(shedder.tryAdmit("work", Priority.CRITICAL, () -> ""));
        Parallel.count(4, 20_000, i -> {
            Ticket others = latest.get();
            others.suspend();
            others.awaitingClient(() -> {
                latest.getAndSet(shedder.tryAdmit("work", Priority.CRITICAL, () -> ""))
                        .end(Ticket.Result.SUCCEEDED);
                return 0;
            });
            others.end(Ticket.Result.FAILED);
            return true;
        });
        latest.get().end(Ticket.Result.SKIPPED);

        assertThat(shedder.inProgress()).isZero();
    }
}
