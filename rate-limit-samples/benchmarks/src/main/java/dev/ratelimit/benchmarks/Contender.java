package dev.ratelimit.benchmarks;

import java.time.Duration;
import java.util.List;
import java.util.function.IntPredicate;

/** A limiter on Redis, under the name that the tables give it. */
record Contender(String name, Setup setup) {

    /** So many in a period, as every limiter here can be told. */
    record Allowance(long tokens, Duration period) {}

    @FunctionalInterface
    interface Setup {
        /** Returns what asks for one token of the key at an index. */
        IntPredicate prepare(List<String> keys, Allowance allowance);
    }
}
