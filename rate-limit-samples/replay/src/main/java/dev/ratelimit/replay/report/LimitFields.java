package dev.ratelimit.replay.report;

import dev.ratelimit.Limit;
import java.math.BigInteger;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** Writes limits as the fields of a rule, so that after the multiplier each allows at least what was asked of it. */
final class LimitFields {

    /** A rate or quota as it is in force, and the capacity that it needs while it refills as it does now. */
    record Need(Limit limit, long capacity) {}

    private static final List<Duration> ROUND_PERIODS =
            List.of(Duration.ofSeconds(1), Duration.ofMinutes(1), Duration.ofHours(1), Duration.ofDays(1));

    private final double multiplier;

    LimitFields(double multiplier) {
        this.multiplier = multiplier;
    }

    /** Returns lines of YAML, or none if a limit cannot be that large. */
    List<String> of(List<Need> needs) {
        List<Need> rates = ofKind(needs, Limit.Kind.RATE);
        List<Need> quotas = ofKind(needs, Limit.Kind.QUOTA);
        List<String> fields = new ArrayList<>();
        try {
            if (!rates.isEmpty() && rates.get(0).limit().algorithm() == Limit.Algorithm.SLIDING_WINDOW) {
                fields.add(field("limit", rates.stream().map(this::window).toList()));
                fields.add("algorithm: sliding-window");
            } else if (rates.size() == 1) {
                fields.addAll(burstAndRefill(rates.get(0)));
            } else if (!rates.isEmpty()) {
                fields.add(field("limit", rates.stream().map(this::listedBucket).toList()));
            }
            if (!quotas.isEmpty()) {
                fields.add(field("quota", quotas.stream().map(this::quota).toList()));
            }
        } catch (IllegalArgumentException | ArithmeticException tooLarge) {
            return List.of();
        }
        return fields;
    }

    private String window(Need need) {
        long tokens = beforeMultiplier(need.capacity());
        return rate(Limit.slidingWindow(tokens, need.limit().window()).scaledBy(multiplier), tokens);
    }

    /** In a list one figure is both burst and rate, so a lower one would refill more slowly than was measured. */
    private String listedBucket(Need need) {
        long tokens = beforeMultiplier(Math.max(need.capacity(), need.limit().capacity()));
        return rate(Limit.tokenBucket(tokens, need.limit().window()).scaledBy(multiplier), tokens);
    }

    private String quota(Need need) {
        return beforeMultiplier(need.capacity()) + "/"
                + need.limit().quotaPeriod().orElseThrow();
    }

    private List<String> burstAndRefill(Need need) {
        Limit now = need.limit();
        Duration period = roundPeriod(now);
        long burst = beforeMultiplier(need.capacity());
        long refill = BigInteger.valueOf(now.refillTokens())
                .multiply(BigInteger.valueOf(period.dividedBy(now.refillPeriod())))
                .multiply(BigInteger.valueOf(burst))
                .divide(BigInteger.valueOf(afterMultiplier(burst)))
                .max(BigInteger.ONE)
                .longValueExact();
        // Scaling rounds, and must not round the rate down.
        for (long step = 1;
                isSlower(Limit.tokenBucket(burst, refill, period).scaledBy(multiplier), now);
                step = Math.multiplyExact(step, 2)) {
            refill = Math.addExact(refill, step);
        }
        return List.of("burst: " + burst, "refill: " + refill + per(period));
    }

    /** Returns a period in which the bucket gains whole tokens: if possible, the one that it was written with. */
    private static Duration roundPeriod(Limit bucket) {
        return Stream.concat(Stream.of(bucket.window()).filter(ROUND_PERIODS::contains), ROUND_PERIODS.stream())
                .filter(period -> period.toNanos() % bucket.refillPeriod().toNanos() == 0)
                .findFirst()
                .orElse(bucket.refillPeriod());
    }

    private static boolean isSlower(Limit one, Limit other) {
        return crossProduct(one, other).compareTo(crossProduct(other, one)) < 0;
    }

    private static BigInteger crossProduct(Limit tokens, Limit period) {
        return BigInteger.valueOf(tokens.refillTokens())
                .multiply(BigInteger.valueOf(period.refillPeriod().toNanos()));
    }

    private long beforeMultiplier(long capacity) {
        long written = Math.max(1, (long) (capacity / multiplier));
        while (afterMultiplier(written) < capacity) {
            written++;
        }
        return written;
    }

    private long afterMultiplier(long written) {
        return Limit.concurrency(written).scaledBy(multiplier).capacity();
    }

    private static String rate(Limit inForce, long written) {
        return written + per(inForce.window());
    }

    /** Spells the period as a limit does: {@code /1m}. */
    private static String per(Duration period) {
        return Limit.tokenBucket(1, period).toString().substring(1);
    }

    private static String field(String name, List<String> values) {
        return name + ": " + (values.size() == 1 ? values.get(0) : "[" + String.join(", ", values) + "]");
    }

    private static List<Need> ofKind(List<Need> needs, Limit.Kind kind) {
        return needs.stream().filter(need -> need.limit().kind() == kind).toList();
    }
}
