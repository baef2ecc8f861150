package dev.ratelimit.internal.algorithm;

import dev.ratelimit.Limit;
import java.util.Arrays;
import java.util.List;
import java.util.function.LongConsumer;
import java.util.function.LongSupplier;
import java.util.stream.IntStream;

/**
 * A sliding window's entries, oldest first. Each holds its time and the running total of tokens up to it, so any sum is
 * a subtraction and any search is binary, whatever the costs were.
 */
final class WindowLog {

    private long[] times = new long[2];
    private long[] totals = new long[2];
    private int start;
    private int end;
    private long droppedTotal;

    boolean isEmpty() {
        return start == end;
    }

    long newestTime() {
        return times[end - 1];
    }

    long tokens() {
        return totalBefore(end) - droppedTotal;
    }

    /** Reads the log without dropping anything; no time given is later than {@code newAt}. */
    FixedLevel level(Limit limit, long cost, long now, long newAt) {
        long window = Micros.of(limit.window());
        int oldest = firstAbove(times, now - window);
        if (oldest == end) {
            return new FixedLevel(limit, limit.capacity(), now, 0, 0, 0);
        }
        long tokens = limit.capacity() - (totalBefore(end) - totalBefore(oldest));
        long costFitsAt = 0;
        if (cost > tokens && cost <= limit.capacity()) {
            costFitsAt = times[firstAbove(totals, totalBefore(oldest) + (cost - tokens) - 1)] + window;
        }
        return new FixedLevel(
                limit,
                tokens,
                Math.max(now, newestTime()),
                Math.min(times[oldest] + window, newAt),
                Math.min(costFitsAt, newAt),
                Math.min(newestTime() + window, newAt));
    }

    List<Usage.Entry> entriesAfter(long time) {
        return IntStream.range(firstAbove(times, time), end)
                .mapToObj(i -> new Usage.Entry(times[i], totals[i] - totalBefore(i)))
                .toList();
    }

    void dropUpTo(long time) {
        int oldest = firstAbove(times, time);
        droppedTotal = totalBefore(oldest);
        start = oldest;
    }

    /** Records tokens, under the newest entry if the time is not after it. */
    void add(long time, long tokens) {
        if (tokens == 0) {
            return;
        }
        long total = totalBefore(end) + tokens;
        if (isEmpty() || time > newestTime()) {
            makeRoom();
            times[end++] = time;
        }
        totals[end - 1] = total;
    }

    void removeNewest(long tokens) {
        long total = totalBefore(end) - tokens;
        if (total == droppedTotal) {
            end = start;
        } else {
            end = firstAbove(totals, total - 1) + 1;
            totals[end - 1] = total;
        }
    }

    void removeAt(long time, long tokens) {
        int index = Arrays.binarySearch(times, start, end, time);
        if (index < 0) {
            return;
        }
        long removed = Math.min(tokens, totals[index] - totalBefore(index));
        for (int i = index; i < end; i++) {
            totals[i] -= removed;
        }
        if (totals[index] == totalBefore(index)) {
            end--;
            System.arraycopy(times, index + 1, times, index, end - index);
            System.arraycopy(totals, index + 1, totals, index, end - index);
        }
    }

    /** Gives the number of entries, and for each its distance from the one before and its tokens. */
    void save(LongConsumer numbers) {
        numbers.accept((long) end - start);
        for (int i = start; i < end; i++) {
            numbers.accept(times[i] - (i == start ? 0 : times[i - 1]));
            numbers.accept(totals[i] - totalBefore(i));
        }
    }

    static WindowLog load(LongSupplier numbers) {
        WindowLog log = new WindowLog();
        long time = 0;
        for (long left = numbers.getAsLong(); left > 0; left--) {
            time += numbers.getAsLong();
            log.add(time, numbers.getAsLong());
        }
        return log;
    }

    private void makeRoom() {
        if (end == times.length) {
            int size = end - start;
            int length = size + size / 2 + 2;
            times = Arrays.copyOfRange(times, start, start + length);
            totals = Arrays.copyOfRange(totals, start, start + length);
            start = 0;
            end = size;
        }
    }

    private long totalBefore(int index) {
        return index == start ? droppedTotal : totals[index - 1];
    }

    private int firstAbove(long[] ascending, long value) {
        if (isEmpty() || ascending[start] > value) {
            return start;
        }
        int found = Arrays.binarySearch(ascending, start, end, value);
        return found >= 0 ? found + 1 : -found - 1;
    }
}
