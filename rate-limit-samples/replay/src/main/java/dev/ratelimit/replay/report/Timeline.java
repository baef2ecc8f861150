package dev.ratelimit.replay.report;

import dev.ratelimit.internal.algorithm.Micros;
import java.time.Duration;
import java.time.Instant;
import java.util.Arrays;

/** Requests and rejections in equal slots of time. */
public final class Timeline {

    private static final int MAX_SLOTS = 200;
    private static final long[] ROUND_SECONDS = {
        1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200, 86_400
    };

    private final long firstMicros;
    private final long lastMicros;
    private final long slotMicros;
    private final long[] requests;
    private final long[] rejected;

    private Timeline(long firstMicros, long lastMicros, long slotMicros) {
        this.firstMicros = firstMicros;
        this.lastMicros = lastMicros;
        this.slotMicros = slotMicros;
        this.requests = new long[slot(lastMicros) + 1];
        this.rejected = new long[requests.length];
    }

    public static Timeline covering(long firstMicros, long lastMicros) {
        long least = (lastMicros - firstMicros) / 1_000_000 / MAX_SLOTS + 1;
        long seconds = Arrays.stream(ROUND_SECONDS)
                .filter(round -> round >= least)
                .findFirst()
                .orElse((least / 86_400 + 1) * 86_400);
        return new Timeline(firstMicros, lastMicros, seconds * 1_000_000);
    }

    public void addRequest(long micros) {
        requests[slot(micros)]++;
    }

    public void addRejection(long micros) {
        rejected[slot(micros)]++;
    }

    public Instant first() {
        return Micros.toInstant(firstMicros);
    }

    public Instant last() {
        return Micros.toInstant(lastMicros);
    }

    int slots() {
        return requests.length;
    }

    Duration slotLength() {
        return Micros.toDuration(slotMicros);
    }

    Instant start(int slot) {
        return Micros.toInstant((firstMicros / slotMicros + slot) * slotMicros);
    }

    long requests(int slot) {
        return requests[slot];
    }

    long requests() {
        return Arrays.stream(requests).sum();
    }

    long rejected(int slot) {
        return rejected[slot];
    }

    long rejected() {
        return Arrays.stream(rejected).sum();
    }

    private int slot(long micros) {
        return (int) (micros / slotMicros - firstMicros / slotMicros);
    }
}
