package dev.ratelimit.internal.shedding;

import dev.ratelimit.ManualClock;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.Deque;
import java.util.List;
import java.util.LongSummaryStatistics;
import java.util.PriorityQueue;
import java.util.SplittableRandom;
import java.util.function.ToDoubleFunction;

/** A service and its clients, on the manual clock. Requests arrive at random, wait for no answer, and give up after a while. */
final class Simulation {
    private static final double STEP = 0.0005;

    /** What the requests compete for. */
    enum Bottleneck {
        /** So many connections, handed out in order. */
        POOL,
        /** So many cores, shared equally. */
        CPU
    }

    /** One kind of request. Its fields may change between runs. */
    static final class Traffic {
        final String name;
        final Priority priority;
        double rate;
        int clients = 1000;
        String route = "work";
        ToDoubleFunction<SplittableRandom> work;

        /** What it then waits for, at a dependency that takes any load. */
        ToDoubleFunction<SplittableRandom> waits = random -> 0;

        double patience = 1;
        boolean asynchronous;
        Ticket.Result result = Ticket.Result.SUCCEEDED;
        private double next;

        Traffic(String name, Priority priority, double rate, double work) {
            this.name = name;
            this.priority = priority;
            this.rate = rate;
            this.work = random -> work;
        }
    }

    static final class Request {
        final Traffic traffic;
        final double arrival;
        double workLeft;
        double due;
        Ticket ticket;
        double latency = Double.POSITIVE_INFINITY;
        boolean shed;

        Request(Traffic traffic, double arrival) {
            this.traffic = traffic;
            this.arrival = arrival;
        }

        boolean served() {
            return latency <= traffic.patience;
        }
    }

    /** The requests that arrived in some time. They go on being answered while the simulation runs. */
    record Span(List<Request> requests, double seconds, LongSummaryStatistics limits) {
        Span of(Traffic traffic) {
            return new Span(
                    requests.stream().filter(one -> one.traffic.equals(traffic)).toList(), seconds, limits);
        }

        double served() {
            return (double) requests.stream().filter(Request::served).count() / requests.size();
        }

        double servedRate() {
            return served() * requests.size() / seconds;
        }

        long shed() {
            return requests.stream().filter(one -> one.shed).count();
        }

        double p99() {
            double[] sorted = requests.stream()
                    .filter(Request::served)
                    .mapToDouble(one -> one.latency)
                    .sorted()
                    .toArray();
            return sorted[(int) (0.99 * sorted.length)];
        }
    }

    final LoadShedder shedder;
    int size;

    private final ManualClock clock = new ManualClock();
    private final Instant origin = clock.instant();
    private final SplittableRandom random;
    private final Bottleneck bottleneck;
    private final List<Traffic> traffic = new ArrayList<>();
    private final Deque<Request> awaitingThread = new ArrayDeque<>();
    private final List<Request> working = new ArrayList<>();
    private final PriorityQueue<Request> waiting = new PriorityQueue<>(Comparator.comparingDouble(one -> one.due));
    private int freeThreads;
    private long steps;

    Simulation(long seed, Bottleneck bottleneck, int size, int threads, boolean shadow) {
        this.random = new SplittableRandom(seed);
        this.bottleneck = bottleneck;
        this.size = size;
        this.freeThreads = threads;
        this.shedder =
                new LoadShedder(() -> Duration.between(origin, clock.instant()).toNanos(), threads, shadow, seed);
    }

    Traffic add(String name, Priority priority, double rate, double work) {
        Traffic added = new Traffic(name, priority, rate, work);
        added.next = -Math.log(1 - random.nextDouble());
        traffic.add(added);
        return added;
    }

    Span run(double seconds) {
        return run(seconds, false);
    }

    /** Requests go on arriving, and nothing else happens. */
    Span pause(double seconds) {
        return run(seconds, true);
    }

    private Span run(double seconds, boolean paused) {
        Span span = new Span(new ArrayList<>(), seconds, new LongSummaryStatistics());
        for (long end = steps + Math.round(seconds / STEP); steps < end; steps++) {
            clock.advance(Duration.ofNanos(Math.round(STEP * 1e9)));
            arrive(span);
            if (!paused) {
                serve();
                if (steps % Math.round(LoadShedder.TICK.toMillis() / 1e3 / STEP) == 0) {
                    shedder.tick();
                    shedder.limit().ifPresent(span.limits());
                }
            }
        }
        return span;
    }

    private double now() {
        return (double) steps * STEP;
    }

    private void arrive(Span span) {
        for (Traffic one : traffic) {
            for (one.next -= one.rate * STEP; one.next <= 0; one.next -= Math.log(1 - random.nextDouble())) {
                Request request = new Request(one, now());
                span.requests().add(request);
                awaitingThread.add(request);
            }
        }
    }

    private void serve() {
        int running = bottleneck == Bottleneck.CPU ? working.size() : Math.min(size, working.size());
        double progress = STEP * Math.min(1, (double) size / Math.max(1, running));
        for (int i = running - 1; i >= 0; i--) {
            Request request = working.get(i);
            request.workLeft -= progress;
            if (request.workLeft <= 1e-9) {
                startWaiting(working.remove(i));
            }
        }
        while (!waiting.isEmpty() && waiting.peek().due <= now()) {
            Request request = waiting.remove();
            request.latency = now() - request.arrival;
            request.ticket.end(request.traffic.result);
            freeThreads += request.traffic.asynchronous ? 0 : 1;
        }
        while (freeThreads > 0 && !awaitingThread.isEmpty()) {
            admit(awaitingThread.remove());
        }
    }

    private void admit(Request request) {
        Traffic kind = request.traffic;
        String client = kind.name + random.nextInt(kind.clients);
        request.ticket = shedder.tryAdmit(kind.route, kind.priority, () -> client);
        request.shed = request.ticket == null || request.ticket.wouldBeShed();
        if (request.ticket == null) {
            return;
        }
        if (kind.asynchronous) {
            request.ticket.suspend();
        } else {
            freeThreads--;
        }
        request.workLeft = kind.work.applyAsDouble(random);
        if (request.workLeft > 0) {
            working.add(request);
        } else {
            startWaiting(request);
        }
    }

    private void startWaiting(Request request) {
        request.due = now() + request.traffic.waits.applyAsDouble(random);
        waiting.add(request);
    }
}
