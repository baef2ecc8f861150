package dev.ratelimit.benchmarks;

import dev.ratelimit.benchmarks.Arrivals.Flow;
import dev.ratelimit.benchmarks.Arrivals.Sent;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/** A service with a bottleneck under random arrivals: with our shedding, with none, and with Netflix's Vegas and Gradient2. */
final class SheddingSuite implements AutoCloseable {
    private static final String OURS = "shedding";
    private static final String NONE = "no-shedding";

    private static final List<String> EVERYONE =
            List.of(System.getProperty("shedders", "shedding,no-shedding,vegas,gradient2")
                    .split(",", -1));

    /** A pool of 0 makes the work a computation. */
    private record Service(String name, int pool, int workMillis, boolean virtual) {
        Application start(String profile) throws IOException, InterruptedException {
            Application application = new Application(
                    "loaded," + profile,
                    List.of(
                            "--pool=" + pool,
                            "--work-millis=" + workMillis,
                            "--spring.threads.virtual.enabled=" + virtual),
                    virtual ? Jars.newerJdk() : null);
            application.awaitStart();
            return application;
        }

        /** Cores may share their units, and the server needs them too, so what the CPU can do is measured. */
        double capacity() throws IOException, InterruptedException {
            if (pool > 0) {
                return 1e3 * pool / workMillis;
            }
            Application application = start(NONE);
            try {
                Wrk wrk = new Wrk();
                wrk.warmUp(application.url("/work"), 1, 4, Durations.seconds(8));
                return wrk.rate(application.url("/work"), 1, 4, Durations.seconds(8));
            } finally {
                application.stop();
            }
        }
    }

    private static final Service POOL = new Service("A pool of 10, 100 ms", 10, 100, false);
    private static final Service LARGE_POOL = new Service("A pool of 40, 200 ms", 40, 200, false);
    private static final Service CPU = new Service("The CPU, 20 ms", 0, 20, false);

    private final Service service;
    private final double capacity;
    private final String column;
    private final Results results;
    private final Application application;
    private final Arrivals arrivals;
    private final Flow paying;
    private final Flow free;

    private SheddingSuite(Service service, double capacity, String profile, Results results)
            throws IOException, InterruptedException {
        this.service = service;
        this.column = profile;
        this.results = results;
        this.application = service.start(profile);
        this.capacity = capacity;
        this.arrivals = new Arrivals(application.port);
        this.paying = new Flow("pro", "/work", 1000, 0.3 * capacity, 1);
        this.free = new Flow("free", "/work", 1000, 0.3 * capacity, 1);
    }

    static void run() throws IOException, InterruptedException {
        compare(List.of(POOL, LARGE_POOL), EVERYONE);
    }

    static void runOnCpu() throws IOException, InterruptedException {
        compare(List.of(CPU), EVERYONE);
    }

    static void runOnVirtualThreads() throws IOException, InterruptedException {
        if (Jars.newerJdk() == null && Runtime.version().feature() < 21) {
            throw new IllegalStateException("Virtual threads need Java 21 or later. Name one with -Djdk25.home=");
        }
        compare(
                Stream.of(POOL, CPU)
                        .map(one -> new Service(one.name() + ", virtual threads", one.pool(), one.workMillis(), true))
                        .toList(),
                List.of(OURS));
    }

    private static void compare(List<Service> services, List<String> profiles)
            throws IOException, InterruptedException {
        for (Service service : services) {
            double capacity = service.capacity();
            Results results =
                    new Results(String.format(Locale.ROOT, "%s: %.0f requests a second", service.name(), capacity));
            for (String profile : profiles) {
                try (SheddingSuite suite = new SheddingSuite(service, capacity, profile, results)) {
                    suite.runEach();
                }
                if (meetsHarmlessLoads(service, profile)) {
                    try (SheddingSuite suite = new SheddingSuite(service, capacity, profile, results)) {
                        suite.slowerDependency();
                    }
                }
            }
            results.print();
        }
    }

    /** To save time, the peers meet them on one service only. */
    private static boolean meetsHarmlessLoads(Service service, String profile) {
        return profile.equals(OURS) || (service.equals(POOL) && !profile.equals(NONE));
    }

    /** Without shedding the first overload leaves a backlog of minutes. */
    private void runEach() throws IOException, InterruptedException {
        List<Sent> cold = calm(10);
        double calmMillis = threeTimesTheCapacity();
        addServed("A cold start", cold);
        add("Calm: median, ms", calmMillis);
        if (!column.equals(NONE)) {
            spikeAndGreedyClient();
            if (meetsHarmlessLoads(service, column)) {
                harmlessLoads();
            }
        }
    }

    private double threeTimesTheCapacity() throws IOException {
        List<Sent> calm = calm(10);
        List<Sent> onset = overload(3, 2);
        List<Sent> lasting = overload(3, 18);
        calm(4);
        List<Sent> after = calm(4);
        calm(1);
        List<Sent> whole = Stream.concat(onset.stream(), lasting.stream()).toList();
        addServed("Calm", calm);
        add("Calm: p99, ms", percentile(calm, 0.99));
        addServed("3x: high priority", ofPaying(whole));
        add("3x: capacity used, %", used(whole, 20));
        add("3x: p99 of the served, ms", percentile(whole, 0.99));
        add("3x: the same after 2 s, ms", percentile(lasting, 0.99));
        addServed("4 s afterwards", after);
        add("4 s afterwards: shed", (double)
                after.stream().filter(sent -> sent.status == 503).count());
        return percentile(calm, 0.5);
    }

    private void spikeAndGreedyClient() throws IOException {
        List<Sent> spike = overload(12, 10);
        calm(6);
        addServed("12x spike: high priority", ofPaying(spike));
        Flow others = new Flow("pro", "/work", 5, 0.5 * capacity, 1);
        List<Sent> crowded = arrivals.run(scaled(15), others, new Flow("pro", "/work", 1, 2.5 * capacity, 1));
        calm(6);
        addServed(
                "One client sends five sixths: the others",
                crowded.stream().filter(sent -> sent.flow.equals(others)).toList());
    }

    private void harmlessLoads() throws IOException {
        CompletableFuture<Void> pause = CompletableFuture.runAsync(
                () -> application.pause(Duration.ofMillis(500)),
                CompletableFuture.delayedExecutor(1, TimeUnit.SECONDS));
        List<Sent> paused = calm(10);
        pause.join();
        List<Sent> streams = arrivals.run(scaled(8), paying, free, new Flow("free", "/stream", 1000, 40, 10));
        List<Sent> slow = arrivals.run(scaled(10), paying, free, new Flow("free", "/slow", 1000, 10, 10));
        calm(5);
        addServed("A pause of 0.5 s", paused);
        addServed("240 open streams", streams);
        addServed("A slow route beside it", slow);
    }

    /** This needs a JVM of its own, which no slow route has taught to expect much in progress. */
    private void slowerDependency() throws IOException, InterruptedException {
        calm(12);
        application.get("/control/dependency?millis=300");
        List<Sent> slowing = calm(8);
        List<Sent> slowed = calm(8);
        calm(1);
        addServed("A dependency adds 300 ms: the first 8 s", slowing);
        addServed("A dependency adds 300 ms: then", slowed);
    }

    static void runForTenMinutes() throws IOException, InterruptedException {
        Results results = new Results(POOL.name() + ", ten minutes at three times its capacity");
        try (SheddingSuite suite = new SheddingSuite(POOL, POOL.capacity(), OURS, results)) {
            suite.calm(20);
            List<List<Sent>> minutes = new ArrayList<>();
            for (int minute = 1; minute <= 10; minute++) {
                List<Sent> sent = new ArrayList<>();
                for (int i = 0; i < 6; i++) {
                    sent.addAll(suite.overload(3, 10));
                    results.add(
                            "Minute " + minute,
                            "Limit",
                            Double.parseDouble(
                                    suite.application.get("/control/limit").body()));
                }
                minutes.add(sent);
            }
            suite.calm(1);
            for (int i = 0; i < minutes.size(); i++) {
                String row = "Minute " + (i + 1);
                results.add(row, "High priority served, %", served(suite.ofPaying(minutes.get(i))));
                results.add(row, "Capacity used, %", suite.used(minutes.get(i), 60));
                results.add(row, "p99, ms", percentile(minutes.get(i), 0.99));
            }
        }
        results.print();
    }

    /** What shedding costs a trivial handler that is not overloaded. */
    static void runCost() throws IOException, InterruptedException {
        HttpSuite.compare(
                "Requests a second in memory, 64 connections", 0, "rate-limit-memory", "rate-limit-memory,shedding-on");
    }

    private static double scaled(double seconds) {
        return seconds * Durations.SCALE;
    }

    private List<Sent> calm(double seconds) throws IOException {
        return arrivals.run(scaled(seconds), paying, free);
    }

    /** The paying clients ask for 60% of the capacity, and the free ones for the rest of the load. */
    private List<Sent> overload(double times, double seconds) throws IOException {
        return arrivals.run(scaled(seconds), paying.at(0.6 * capacity), free.at((times - 0.6) * capacity));
    }

    private List<Sent> ofPaying(List<Sent> all) {
        return all.stream()
                .filter(sent -> sent.flow.plan().equals(paying.plan()))
                .toList();
    }

    private double used(List<Sent> all, double seconds) {
        return served(all) * all.size() / scaled(seconds) / capacity;
    }

    private static double served(List<Sent> all) {
        return 100
                * all.stream().mapToInt(sent -> sent.served() ? 1 : 0).average().orElse(Double.NaN);
    }

    private static double percentile(List<Sent> all, double share) {
        double[] sorted = all.stream()
                .filter(Sent::served)
                .mapToDouble(sent -> sent.millis)
                .sorted()
                .toArray();
        return sorted.length == 0 ? Double.NaN : sorted[(int) (share * sorted.length)];
    }

    private void addServed(String row, List<Sent> all) {
        add(row + ", % served", served(all));
    }

    private void add(String row, double value) {
        results.add(row, column, value);
    }

    @Override
    public void close() throws IOException {
        application.stop();
        arrivals.close();
    }
}
