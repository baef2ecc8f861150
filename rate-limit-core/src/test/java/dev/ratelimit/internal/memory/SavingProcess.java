package dev.ratelimit.internal.memory;

import dev.ratelimit.Bucket;
import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.StoreException;
import dev.ratelimit.memory.MemoryRateLimiter;
import dev.ratelimit.testing.Eventually;
import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.UUID;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** The main class of a JVM that uses a file until it is killed, or its input ends. It says on its output what it has done. */
final class SavingProcess {

    static final Limit COUNTER = Limit.quota("1000000000000/3650d");
    static final Duration SAVE_INTERVAL = Duration.ofSeconds(1);
    static final int COUNTERS = 64;

    private SavingProcess() {}

    public static void main(String[] arguments) {
        Thread watcher = new Thread(SavingProcess::haltWithTheParent);
        watcher.setDaemon(true);
        watcher.start();
        try (RateLimiter limiter = MemoryRateLimiter.builder()
                .file(Path.of(arguments[1]))
                .saveInterval(SAVE_INTERVAL)
                .build()) {
            if (arguments[0].equals("count")) {
                count(limiter, Boolean.parseBoolean(arguments[2]));
            } else {
                fillTheDisk(limiter);
            }
        }
    }

    /** The other keys make the file grow, so that it is rewritten again and again. */
    private static void count(RateLimiter limiter, boolean grants) {
        for (int round = 0; round < 1_000_000; round++) {
            IntStream.range(0, COUNTERS)
                    .forEach(i -> limiter.bucket("counter" + i, COUNTER).tryConsume());
            System.out.println("counted " + System.currentTimeMillis());
            if (grants) {
                limiter.bucket("credits", COUNTER).grant(1, UUID.randomUUID().toString());
                System.out.println("granted");
            }
            ThreadLocalRandom.current()
                    .ints(2_000, 0, 40_000)
                    .forEach(i -> limiter.bucket("other" + i, COUNTER).tryConsume());
            LockSupport.parkNanos(5_000_000);
        }
    }

    private static void fillTheDisk(RateLimiter limiter) {
        Bucket credits = limiter.bucket("credits", COUNTER);
        credits.grant(1, "before");
        IntStream.range(0, 20_000)
                .forEach(i -> limiter.bucket("other" + i, COUNTER).tryConsume());
        Eventually.holds("the disk is full", () -> limiter.health().error().isPresent());
        System.out.println("health " + limiter.health().reachable() + " "
                + limiter.health().error().orElseThrow());
        Bucket log = limiter.bucket("log", Limit.slidingWindow(100_000, Duration.ofDays(1)));
        System.out.println("allowed "
                + Stream.generate(log::tryConsume).takeWhile(Decision::allowed).count());
        log.delete();
        Bucket large = limiter.bucket("large", COUNTER);
        try {
            IntStream.range(0, 20_000).forEach(i -> large.grant(1, "id" + i));
        } catch (StoreException e) {
            System.out.println("refused " + e.getMessage());
        }
        IntStream.range(0, 20_000)
                .forEach(i -> limiter.bucket("other" + i, COUNTER).delete());
        Eventually.holds("there is room again", () -> limiter.health().error().isEmpty());
        System.out.println("granted " + large.state().credits());
        Runtime.getRuntime().halt(0);
    }

    private static void haltWithTheParent() {
        try {
            System.in.transferTo(OutputStream.nullOutputStream());
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        } finally {
            Runtime.getRuntime().halt(0);
        }
    }
}
