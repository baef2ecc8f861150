package dev.ratelimit.model;

import dev.ratelimit.Limit;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Stream;

/** A concurrency limit: the numbers of the permits that are out, oldest first. */
record PermitBudget(Limit limit, List<Long> out) implements Budget {

    private static final AtomicLong NUMBERS = new AtomicLong();

    static Budget full(Limit limit) {
        return new PermitBudget(limit, List.of());
    }

    @Override
    public long tokens() {
        return limit.capacity() - out.size();
    }

    @Override
    public long fullAt() {
        return out.isEmpty() ? 0 : Long.MAX_VALUE;
    }

    @Override
    public Budget under(Limit other, long now) {
        return new PermitBudget(other, out);
    }

    @Override
    public Budget minus(long tokens, long now) {
        Stream<Long> taken = Stream.generate(NUMBERS::incrementAndGet).limit(tokens);
        return new PermitBudget(limit, Stream.concat(out.stream(), taken).toList());
    }

    @Override
    public Budget plus(long tokens, long now) {
        return this;
    }

    @Override
    public long stamp(long now) {
        return out.isEmpty() ? 0 : out.get(out.size() - 1);
    }

    @Override
    public Budget refunded(long tokens, long stamp, long now) {
        return new PermitBudget(
                limit, out.stream().filter(number -> number != stamp).toList());
    }

    @Override
    public Budget restoredOver(Budget present, long ahead, long now) {
        return present;
    }

    @Override
    public boolean isHeld() {
        return true;
    }

    @Override
    public long longestWait() {
        return 1_000_000;
    }
}
