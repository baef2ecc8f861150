package dev.ratelimit.internal.redis.protocol;

import dev.ratelimit.Limit;
import dev.ratelimit.Source;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.algorithm.TokenLevel;
import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.store.Controls;
import dev.ratelimit.internal.store.Reading;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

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

    /** Tells whether whatever these claims write fits the compact layout, by arithmetic that doubles do exactly. */
    static boolean suits(Call call) {
        for (Claim first : call.firstClaims) {
            Limit limit = first.limit();
            long period = Micros.of(limit.refillPeriod());
            if (first.ban() != null
                    || limit.kind() != Limit.Kind.RATE
                    || limit.algorithm() != Limit.Algorithm.TOKEN_BUCKET
                    || limit.capacity() >= COMPACT_TOKENS
                    || period >= COMPACT_PERIOD
                    || Micros.of(limit.window()) >= COMPACT_FILL_TIME
                    || (double) limit.capacity() * period >= EXACT_PRODUCT) {
                return false;
            }
        }
        for (RedisRequest request : call.requests) {
            for (Claim claim : request.claims) {
                if (claim.group() != Claim.ENFORCED) {
                    return false;
                }
            }
        }
        return true;
    }

    static List<RedisRequest.Answer> answers(Call call, long now, ByteBuffer in) {
        TokenLevel[] levels = new TokenLevel[call.firstClaims.size()];
        for (int i = 0; i < levels.length; i++) {
            levels[i] = level(call.firstClaims.get(i).limit(), now, in);
        }
        List<RedisRequest.Answer> answers = new ArrayList<>(call.requests.size());
        int number = 0;
        int notTaken = nextNumber(in);
        for (RedisRequest request : call.requests) {
            Reading[] readings = new Reading[request.claims.size()];
            for (int i = 0; i < readings.length; i++) {
                Claim claim = request.claims.get(i);
                int key = call.indexOf(claim);
                if (++number == notTaken) {
                    readings[i] = Reading.uncharged(Source.REDIS, levels[key], Controls.NONE, now, claim.cost(), null);
                    notTaken = nextNumber(in);
                } else {
                    levels[key] = levels[key].plus(-claim.cost());
                    readings[i] = Reading.charged(Source.REDIS, levels[key], Controls.NONE, now, false);
                }
            }
            answers.add(new RedisRequest.Answer(Arrays.asList(readings), null));
        }
        return answers;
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

    private static long bigEndian(ByteBuffer in, int bytes) {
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
