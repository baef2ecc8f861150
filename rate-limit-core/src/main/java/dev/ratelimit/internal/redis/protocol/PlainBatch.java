package dev.ratelimit.internal.redis.protocol;

import dev.ratelimit.Limit;
import dev.ratelimit.Source;
import dev.ratelimit.internal.algorithm.AccountLevel;
import dev.ratelimit.internal.algorithm.Algorithms;
import dev.ratelimit.internal.algorithm.Level;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.algorithm.Receipt;
import dev.ratelimit.internal.algorithm.TokenLevel;
import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.store.Controls;
import dev.ratelimit.internal.store.Operation;
import dev.ratelimit.internal.store.Reading;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.LongSupplier;

/**
 * This side of plain.lua. Redis says what each key held and which claims it did not take; the remainders and waits
 * follow from that, and are worked out here because one Redis serves many instances.
 */
final class PlainBatch {

    private static final long COMPACT_TOKENS = 1L << 31;
    private static final long COMPACT_PERIOD = 1L << 40;
    private static final long COMPACT_FILL_TIME = 1L << 48;
    private static final double EXACT_PRODUCT = 0x1p52;

    private PlainBatch() {}

    static boolean suits(Call call) {
        for (Claim first : call.firstClaims) {
            if (first.ban() != null || first.maxWait() > 0 || first.onlyChecks() || !suits(first.limit())) {
                return false;
            }
        }
        for (RedisRequest request : call.requests) {
            for (Claim claim : request.claims) {
                if (request.operation == null
                        ? claim.group() != Claim.ENFORCED
                        : request.operation instanceof Operation.Renew) {
                    return false;
                }
            }
        }
        return true;
    }

    /** A rate suits if whatever is written under it fits the compact layout, by arithmetic that doubles do exactly. */
    private static boolean suits(Limit limit) {
        if (limit.kind() != Limit.Kind.RATE) {
            return limit.kind() == Limit.Kind.QUOTA || limit.kind() == Limit.Kind.CONCURRENCY;
        }
        long period = Micros.of(limit.refillPeriod());
        return limit.algorithm() == Limit.Algorithm.TOKEN_BUCKET
                && limit.capacity() < COMPACT_TOKENS
                && period < COMPACT_PERIOD
                && Micros.of(limit.window()) < COMPACT_FILL_TIME
                && (double) limit.capacity() * period < EXACT_PRODUCT;
    }

    static List<RedisRequest.Answer> answers(Call call, long now, ByteBuffer in) {
        Level[] levels = new Level[call.firstClaims.size()];
        LongSupplier numbers = () -> (long) in.getDouble();
        for (int i = 0; i < levels.length; i++) {
            Limit limit = call.firstClaims.get(i).limit();
            levels[i] = limit.kind() == Limit.Kind.RATE
                    ? level(limit, now, in)
                    : Algorithms.of(limit).readLevel(limit, now, numbers);
            if (limit.kind() == Limit.Kind.QUOTA && in.get() != 0) {
                levels[i] = withAccount(levels[i], in);
            }
        }
        List<RedisRequest.Answer> answers = new ArrayList<>(call.requests.size());
        int number = 0;
        int unmoved = nextNumber(in);
        for (RedisRequest request : call.requests) {
            Reading[] readings = new Reading[request.claims.size()];
            for (int i = 0; i < readings.length; i++) {
                Claim claim = request.claims.get(i);
                int key = call.keyOf(number);
                if (++number == unmoved) {
                    readings[i] = Reading.uncharged(Source.REDIS, levels[key], Controls.NONE, now, claim, null);
                    unmoved = nextNumber(in);
                } else {
                    boolean releases = request.operation != null;
                    levels[key] = levels[key] instanceof AccountLevel account
                            ? account.afterQuotaPaid(claim.cost())
                            : levels[key].plus(releases ? 1 : -claim.cost());
                    readings[i] = Reading.charged(Source.REDIS, levels[key], Controls.NONE, now, false);
                }
            }
            answers.add(new RedisRequest.Answer(Arrays.asList(readings), null));
        }
        return answers;
    }

    /** Its receipt is that of no charge, and only says where the window's usage stands. */
    private static Level withAccount(Level quota, ByteBuffer in) {
        byte[] value = new byte[StoredAccount.WITH_ONE_WINDOW];
        in.get(value);
        StoredAccount account = new StoredAccount(value);
        StoredAccount.Window window = account.latest();
        Receipt soFar = new Receipt(
                window.start(),
                window.end(),
                0,
                0,
                quota.limit().capacity(),
                window.used(),
                window.percent(),
                window.percent());
        return new AccountLevel(quota, account.credits, account.creditsSpent, account.overage, window.end(), soFar);
    }

    private static TokenLevel level(Limit limit, long now, ByteBuffer in) {
        boolean missing = in.get() == 0;
        if (missing) {
            return TokenLevel.full(limit, now);
        }
        long at = bigEndian(in, 7);
        long tokens = (int) bigEndian(in, 4);
        long fraction = bigEndian(in, 5);
        long period = bigEndian(in, 5);
        long fullIn = bigEndian(in, 6);
        return TokenLevel.resume(limit, tokens, fraction, period, at, fullIn == 0 ? 0 : at + fullIn)
                .advancedTo(now);
    }

    static long bigEndian(ByteBuffer in, int bytes) {
        long value = 0;
        for (int i = 0; i < bytes; i++) {
            value = (value << 8) | Byte.toUnsignedInt(in.get());
        }
        return value;
    }

    private static int nextNumber(ByteBuffer in) {
        return in.hasRemaining() ? in.getShort() : 0;
    }
}
