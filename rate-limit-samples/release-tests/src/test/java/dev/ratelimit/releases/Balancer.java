package dev.ratelimit.releases;

import dev.ratelimit.testing.Eventually;
import java.io.IOException;
import java.net.http.HttpResponse;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.LongAdder;
import java.util.stream.Stream;

/** Two instances behind a load balancer, with clients that keep sending and count their answers. */
final class Balancer implements AutoCloseable {
    private record Slot(RunningApplication instance, AtomicInteger inProgress) {}

    /** One client's requests, each sent when the last is answered. */
    final class Client {
        final Map<Integer, LongAdder> statuses = new ConcurrentHashMap<>();
        private final CompletableFuture<?> running;
        private volatile boolean stopped;

        private Client(String path, String key, String address) {
            running = CompletableFuture.runAsync(
                    () -> {
                        try {
                            while (!stopped) {
                                int status = send(path, key, address).statusCode();
                                statuses.computeIfAbsent(status, first -> new LongAdder())
                                        .increment();
                                Thread.sleep(status == 200 ? 0 : 200);
                            }
                        } catch (IOException | InterruptedException e) {
                            throw new IllegalStateException(e);
                        }
                    },
                    task -> new Thread(task).start());
        }

        long count(int status) {
            return statuses.getOrDefault(status, new LongAdder()).sum();
        }

        void stop() {
            stopped = true;
            running.join();
        }
    }

    private final Slot[] slots = new Slot[2];
    private final List<Client> clients = new ArrayList<>();
    private int turn;
    private long undecidedByStopped;

    Client start(String path, String key, String address) {
        Client client = new Client(path, key, address);
        clients.add(client);
        return client;
    }

    private synchronized Slot next() {
        Slot slot = slots[turn++ % slots.length];
        slot.inProgress().incrementAndGet();
        return slot;
    }

    HttpResponse<String> send(String path, String key, String address) throws IOException, InterruptedException {
        Slot slot = next();
        try {
            return slot.instance().get(path, "X-Api-Key", key, "X-Forwarded-For", address);
        } finally {
            slot.inProgress().decrementAndGet();
        }
    }

    /** Replaces the instances one by one, and lets each finish its requests. */
    void rollOut(Version version, List<String> properties, Runnable afterEach)
            throws IOException, InterruptedException {
        for (int i = 0; i < slots.length; i++) {
            Slot fresh =
                    new Slot(RunningApplication.start(version, properties.toArray(String[]::new)), new AtomicInteger());
            Slot old;
            synchronized (this) {
                old = slots[i];
                slots[i] = fresh;
            }
            if (old != null) {
                Eventually.holds(
                        "the old instance is idle", () -> old.inProgress().get() == 0);
                undecidedByStopped += undecided(old);
                old.instance().close();
            }
            afterEach.run();
        }
    }

    /** Returns how many requests Redis could not decide, as the instances themselves have reported. */
    long undecided() throws IOException, InterruptedException {
        return undecidedByStopped + undecided(slots[0]) + undecided(slots[1]);
    }

    private static long undecided(Slot slot) throws IOException, InterruptedException {
        String meter =
                slot.instance().get("/actuator/metrics/throttle.redis_error").body();
        return (long) Double.parseDouble(meter.replaceFirst(".*\"value\":([\\d.E]+).*", "$1"));
    }

    @Override
    public void close() {
        clients.forEach(client -> client.stopped = true);
        Stream.of(slots)
                .filter(Objects::nonNull)
                .forEach(slot -> slot.instance().close());
    }
}
