package dev.ratelimit.internal.redis.protocol;

import dev.ratelimit.Limit;
import dev.ratelimit.Source;
import dev.ratelimit.StoreException;
import dev.ratelimit.internal.algorithm.AccountLevel;
import dev.ratelimit.internal.algorithm.Algorithms;
import dev.ratelimit.internal.algorithm.Level;
import dev.ratelimit.internal.algorithm.LimitAlgorithm;
import dev.ratelimit.internal.algorithm.Receipt;
import dev.ratelimit.internal.algorithm.Usage;
import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.store.Contents;
import dev.ratelimit.internal.store.Controls;
import dev.ratelimit.internal.store.Operation;
import dev.ratelimit.internal.store.OperationResult;
import dev.ratelimit.internal.store.Reading;
import dev.ratelimit.internal.text.Text;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.function.LongSupplier;

/** Unpacks a script's reply: the call's id, the time, then what bucket.lua's {@code describe} wrote for each claim. */
public final class ReplyReader {

    private static final byte PLAIN = 'P';
    private static final int CHARGED = 1;
    private static final int BANNED = 2;
    private static final int CONTROLS = 4;
    private static final int BLOCK_EXPIRED = 8;
    private static final int AFTER_OVERRIDE = 16;
    private static final int FOR_NOW = 32;
    private static final int FOREIGN = 64;
    private static final int DENIED = 128;

    // What follows a quota's level.
    private static final int NO_ACCOUNT = 0;
    private static final int WITH_RECEIPT = 2;

    public final long callId;
    public final long now;
    private final ByteBuffer in;
    private final LongSupplier numbers = this::number;

    public ReplyReader(byte[] reply) {
        in = ByteBuffer.wrap(reply).order(ByteOrder.LITTLE_ENDIAN);
        callId = number();
        now = number();
    }

    /** Tells whether the script found its deadline passed, or a quota's window not to be the present one, and so did nothing. */
    public boolean cameTooLate() {
        return !in.hasRemaining();
    }

    /** Returns the answer to each of the call's requests. */
    public List<RedisRequest.Answer> answers(Call call) {
        TableCall table = call.first().table;
        if (table != null) {
            table.answered(now, in);
        }
        if (call.first().script() == Script.EXISTS && in.get() == 0) {
            return List.of(RedisRequest.Answer.MISSING);
        }
        if (call.first().script() == Script.CHARGE && in.get() == PLAIN) {
            return PlainBatch.answers(call, now, in);
        }
        List<RedisRequest.Answer> answers = new ArrayList<>(call.requests.size());
        call.requests.forEach(request -> answers.add(next(request)));
        return answers;
    }

    private RedisRequest.Answer next(RedisRequest request) {
        Reading[] readings = new Reading[request.claims.size()];
        Operation operation = request.operation;
        if (operation == null) {
            Arrays.setAll(readings, i -> reading(request.claims.get(i), false));
            return new RedisRequest.Answer(Arrays.asList(readings), null);
        }
        if (operation.isOnPermit()) {
            // A key that cannot be used holds no permit either.
            if ((in.get() & DENIED) != 0) {
                var unused = denied();
            }
            return new RedisRequest.Answer(List.of(), null);
        }
        Claim claim = request.claims.get(0);
        boolean stored = operation instanceof Operation.ConsumeStored;
        Reading reading = reading(operation.writes() && !stored ? claim.costing(0) : claim, stored);
        return new RedisRequest.Answer(List.of(reading), reading.failure() == null ? result(operation, reading) : null);
    }

    private OperationResult result(Operation operation, Reading reading) {
        boolean changed = in.get() != 0;
        boolean blockExpired = in.get() != 0;
        long moved = number();
        long gapAfter = number();
        Contents contents = operation == Operation.Simple.EXPORT ? contents(reading) : null;
        return new OperationResult(reading.withBlockExpired(blockExpired), changed, moved, contents, gapAfter);
    }

    private Contents contents(Reading reading) {
        long tokens = number();
        long fraction = number();
        long at = number();
        long until = number();
        List<Usage.Entry> log = new ArrayList<>();
        while (in.hasRemaining()) {
            log.add(new Usage.Entry(number(), number()));
        }
        return new Contents(reading.level().limit(), new Usage(tokens, fraction, at, until, log), reading.controls());
    }

    /** A claim that goes by the stored limit has no limit of its own to fall back on. */
    private Reading reading(Claim claim, boolean byStoredLimit) {
        int flags = in.get();
        if ((flags & FOREIGN) != 0) {
            return Reading.failed(claim.limit(), foreign(claim));
        }
        if ((flags & DENIED) != 0) {
            return Reading.failed(claim.limit(), denied());
        }
        Controls controls = (flags & CONTROLS) == 0 ? Controls.NONE : controls(claim.limit());
        Level level = level(controls.limitOr(claim.limit()), now);
        if ((flags & CHARGED) != 0) {
            return Reading.charged(Source.REDIS, level, controls, now, (flags & BLOCK_EXPIRED) != 0);
        }
        Level afterOverride = (flags & AFTER_OVERRIDE) == 0
                ? null
                : level(byStoredLimit ? level.limit() : claim.limit(), controls.overriddenUntil());
        Reading reading = Reading.uncharged(Source.REDIS, level, controls, now, claim, afterOverride);
        if ((flags & FOR_NOW) != 0) {
            return reading.asRefusedForNow();
        }
        return (flags & BANNED) == 0 ? reading : reading.asNewBan((flags & BLOCK_EXPIRED) != 0);
    }

    private Level level(Limit limit, long at) {
        Level level = Algorithms.of(limit).readLevel(limit, at, numbers);
        int account = limit.kind() == Limit.Kind.QUOTA ? in.get() : NO_ACCOUNT;
        if (account == NO_ACCOUNT) {
            return level;
        }
        return new AccountLevel(
                level, number(), number(), number(), number(), account == WITH_RECEIPT ? receipt() : null);
    }

    private Receipt receipt() {
        return new Receipt(number(), number(), number(), number(), number(), number(), (int) number(), (int) number());
    }

    private Controls controls(Limit callers) {
        Controls controls = Controls.NONE.withBlock(number());
        long overriddenUntil = number();
        long idleLifetime = number();
        LimitAlgorithm algorithm = Algorithms.ALL.get(in.get());
        long capacity = number();
        long refill = number();
        long period = number();
        if (overriddenUntil == 0) {
            return controls;
        }
        Limit override = algorithm.limit(capacity, refill, period, callers);
        return controls.withOverride(override, overriddenUntil, idleLifetime);
    }

    private long number() {
        return (long) in.getDouble();
    }

    /** Names no key, so that one missing command is one message however many keys need it. */
    private StoreException denied() {
        byte[] name = new byte[in.get()];
        in.get(name);
        String command = new String(name, StandardCharsets.US_ASCII);
        return new StoreException(
                "The Redis user's ACL lacks " + command + ", which this bucket needs; add +"
                        + command.toLowerCase(Locale.ROOT) + " to it",
                null);
    }

    private static StoreException foreign(Claim claim) {
        return new StoreException(
                "Redis holds something other than a version 1 bucket under the key prefix and '"
                        + Text.printable(claim.key())
                        + "'; delete it there, or give the limiter a key prefix of its own",
                null);
    }
}
