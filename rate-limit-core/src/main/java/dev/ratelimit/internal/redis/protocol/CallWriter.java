package dev.ratelimit.internal.redis.protocol;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.algorithm.Algorithms;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.algorithm.Usage;
import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.store.Contents;
import dev.ratelimit.internal.store.Operation;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.List;

/**
 * Packs a call into a script's one argument. Numbers are little-endian doubles, which Lua takes without parsing. Each
 * release carries its own scripts, so unlike what is stored, this layout is free to change.
 */
public final class CallWriter {

    public static final long SERVER_CLOCK = -1;
    public static final long NO_DEADLINE = 0;

    private static final int LIMIT_SIZE = 25;
    private static final int CLAIM_SIZE = 15;
    private static final int LOG_ENTRY_SIZE = 16;
    private static final int ROOM_FOR_THE_REST = 160;

    private final ByteBuffer out;

    private CallWriter(int size) {
        out = ByteBuffer.allocate(size).order(ByteOrder.LITTLE_ENDIAN);
    }

    /**
     * Returns the argument.
     *
     * @param notAfter the time on the server after which the script must do nothing
     * @param shortestLife the least time for which a written key lives
     */
    public static byte[] write(Call call, long id, long now, long notAfter, long shortestLife) {
        CallWriter writer = new CallWriter(size(call));
        writer.number(id).number(now).number(notAfter).number(shortestLife);
        if (call.first().script() == Script.CHARGE) {
            writer.flag(PlainBatch.suits(call));
        }
        call.limits.forEach(writer::limit);
        Operation operation = call.first().operation;
        if (operation == null) {
            call.requests.forEach(request -> writer.claims(call, request.claims));
        } else {
            writer.number(call.first().claims.get(0).cost()).operation(operation);
        }
        return Arrays.copyOf(writer.out.array(), writer.out.position());
    }

    /** Returns an argument whose deadline has passed, on which any script does nothing. */
    public static byte[] tooLate() {
        return new CallWriter(4 * Double.BYTES)
                .number(0)
                .number(2)
                .number(1)
                .number(0)
                .out
                .array();
    }

    private static int size(Call call) {
        int size = ROOM_FOR_THE_REST + call.limits.size() * LIMIT_SIZE;
        for (RedisRequest request : call.requests) {
            size += request.claims.size() * CLAIM_SIZE;
        }
        return call.first().operation instanceof Operation.Import restore
                ? size + restore.contents().usage().log().size() * LOG_ENTRY_SIZE
                : size;
    }

    private void claims(Call call, List<Claim> claims) {
        int following = claims.size();
        for (Claim claim : claims) {
            following--;
            out.put((byte) following)
                    .putShort((short) (call.indexOf(claim) + 1))
                    .putInt(claim.group());
            number(claim.cost());
        }
    }

    private void operation(Operation operation) {
        if (operation instanceof Operation.Plain plain) {
            name(plain.name());
        } else if (operation instanceof Operation.Refund refund) {
            name("REFUND").number(refund.chargedAt());
        } else if (operation instanceof Operation.Debt) {
            name("DEBT");
        } else if (operation instanceof Operation.Block block) {
            name("BLOCK").number(block.micros());
        } else if (operation instanceof Operation.SetOverride override) {
            name("SET_OVERRIDE").number(override.micros()).limit(override.limit());
        } else if (operation instanceof Operation.Import restore) {
            name("IMPORT").contents(restore.contents());
        } else if (operation instanceof Operation.ConsumeStored stored) {
            Limit createWith = stored.createWith();
            name("CONSUME_STORED").number(stored.idleLifetime()).flag(createWith != null);
            if (createWith != null) {
                limit(createWith);
            }
        }
    }

    private void contents(Contents contents) {
        limit(contents.limit());
        Usage usage = contents.usage();
        number(usage.tokens()).number(usage.fraction()).number(usage.at());
        number(contents.controls().blockedUntil()).number(contents.controls().overriddenUntil());
        usage.log().forEach(entry -> number(entry.at()).number(entry.tokens()));
    }

    private void limit(Limit limit) {
        out.put((byte) Algorithms.of(limit).id());
        number(limit.capacity()).number(limit.refillTokens()).number(Micros.of(limit.refillPeriod()));
    }

    private CallWriter name(String name) {
        out.put((byte) name.length()).put(name.getBytes(StandardCharsets.US_ASCII));
        return this;
    }

    private void flag(boolean set) {
        out.put((byte) (set ? 1 : 0));
    }

    private CallWriter number(long value) {
        out.putDouble((double) value);
        return this;
    }
}
