package dev.ratelimit.internal.redis.protocol;

import dev.ratelimit.Ban;
import dev.ratelimit.Limit;
import dev.ratelimit.internal.algorithm.AccountLevel;
import dev.ratelimit.internal.algorithm.Algorithms;
import dev.ratelimit.internal.algorithm.LimitAlgorithm;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.algorithm.Usage;
import dev.ratelimit.internal.metering.Payment;
import dev.ratelimit.internal.store.BanTerms;
import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.store.Contents;
import dev.ratelimit.internal.store.Operation;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Packs a call into a script's one argument. Numbers are little-endian doubles, which Lua takes without parsing. Each
 * release carries its own scripts, so unlike what is stored, this layout is free to change.
 */
public final class CallWriter {

    public static final long SERVER_CLOCK = -1;
    public static final long NO_DEADLINE = 0;

    private static final int LIMIT_SIZE = 25;
    private static final int CLAIM_SIZE = 17;
    private static final int LOG_ENTRY_SIZE = 16;
    private static final int TERMS_SIZE = 20;
    private static final int ROOM_FOR_THE_REST = 190;
    private static final int LONGEST_BAN_SIZE = 150;
    private static final int ADMISSION_SIZE = 11;
    private static final int PERMIT_NUMBER_SIZE = 7;
    private static final int RELEASE = -1;
    private static final int RENEW = -2;

    private final ByteBuffer out;

    private CallWriter(int size) {
        out = ByteBuffer.allocate(size).order(ByteOrder.LITTLE_ENDIAN);
    }

    /**
     * What every call starts with. Times are in microseconds.
     *
     * @param now the time to decide at, or {@link #SERVER_CLOCK}
     * @param aboutNow what that time will about be, for the calendar
     * @param notAfter the time on the server after which the script must do nothing
     * @param shortestLife the least time for which a written key lives
     */
    public record Header(long id, long now, long aboutNow, long notAfter, long shortestLife, long permitTtl) {}

    /** Returns the argument. */
    public static byte[] write(Call call, Header header) {
        CallWriter writer = new CallWriter(size(call));
        writer.number(header.id)
                .number(header.now)
                .number(header.notAfter)
                .number(header.shortestLife)
                .number(header.permitTtl);
        TableCall table = call.first().table;
        if (table != null) {
            writer.out.put(table.input);
        }
        boolean charges = call.first().script() == Script.CHARGE;
        if (charges) {
            writer.flag(PlainBatch.suits(call));
            writer.out.putShort((short) call.keys.size());
            writer.accounts(call);
        }
        LongConsumer numbers = writer::number;
        for (Claim claim : call.firstClaims) {
            writer.limitHead(claim.limit()).writeArguments(claim.limit(), header.aboutNow, numbers);
        }
        Operation operation = call.first().operation;
        if (charges) {
            writer.bans(call);
            writer.admissions(call);
            writer.claims(call);
        } else if (operation != null) {
            Claim claim = call.first().claims.get(0);
            writer.sideKeys(call.declared(), claim, operation);
            writer.number(claim.cost()).flag(operation.movesProvisionalTokens(claim));
            writer.operation(operation, claim);
        }
        return Arrays.copyOf(writer.out.array(), writer.out.position());
    }

    /** Returns an argument whose deadline has passed, on which any script does nothing. */
    public static byte[] tooLate() {
        return new CallWriter(5 * Double.BYTES)
                .number(0)
                .number(2)
                .number(1)
                .number(0)
                .out
                .array();
    }

    private static int size(Call call) {
        TableCall table = call.first().table;
        int size = ROOM_FOR_THE_REST + (table == null ? 0 : table.input.length);
        for (Claim claim : call.firstClaims) {
            size += claim.ban() == null ? LIMIT_SIZE : LIMIT_SIZE + LONGEST_BAN_SIZE;
            size += hasOwnAdmission(claim) ? ADMISSION_SIZE : 0;
            size += call.hasQuota() ? TERMS_SIZE : 0;
        }
        size += call.claimCount() * CLAIM_SIZE;
        for (RedisRequest request : call.requests) {
            size += request.renewedPermits().size() * PERMIT_NUMBER_SIZE;
        }
        return call.first().operation instanceof Operation.Import restore
                ? size + restore.contents().usage().log().size() * LOG_ENTRY_SIZE
                : size;
    }

    private void accounts(Call call) {
        int[] accounts = call.hasQuota() ? call.declared().accounts : new int[0];
        boolean anyTerms = false;
        for (int bucket : accounts) {
            anyTerms |= call.firstClaims.get(bucket).needsAccount();
        }
        out.putShort((short) accounts.length);
        flag(anyTerms);
        for (int i = 0; anyTerms && i < accounts.length; i++) {
            terms(call.firstClaims.get(accounts[i]), call.declared().history[accounts[i]]);
        }
    }

    private void sideKeys(DeclaredKeys keys, Claim claim, Operation operation) {
        boolean hasAccount = keys.accounts.length > 0;
        out.put((byte) keys.bans[0]).put((byte) (hasAccount ? 2 : 0)).put((byte) keys.grant);
        flag(operation.needsAccount(claim));
        if (hasAccount) {
            terms(claim, keys.history[0]);
        }
    }

    private void terms(Claim claim, int history) {
        int percent = claim.limit().overagePercent().orElse(0);
        number(claim.needsAccount() ? claim.keepMicros() : -1);
        number(percent == 0 ? AccountLevel.allowedOverage(claim.limit()) : 0);
        out.putShort((short) percent).putShort((short) history);
    }

    private void bans(Call call) {
        int countAt = out.position();
        int count = 0;
        out.putShort((short) 0);
        for (int i = 0; i < call.firstClaims.size(); i++) {
            BanTerms terms = call.firstClaims.get(i).ban();
            if (terms != null) {
                count++;
                out.putShort((short) (i + 1)).putShort((short) call.declared().bans[i]);
                flag(terms.provisional());
                ban(terms.ban());
            }
        }
        out.putShort(countAt, (short) count);
    }

    /** Where nobody is banned, the number of the rejection that bans is 0. */
    private void ban(@Nullable Ban ban) {
        List<Duration> durations = ban == null ? List.of() : ban.durations();
        number(ban == null ? 0 : ban.rejections()).number(ban == null ? 0 : Micros.of(ban.memory()));
        out.put((byte) durations.size());
        durations.forEach(duration -> number(Micros.of(duration)));
    }

    /** Writes the terms of each key whose claims reserve or only check, and then 0 in place of a key's number. */
    private void admissions(Call call) {
        for (int i = 0; i < call.firstClaims.size(); i++) {
            Claim claim = call.firstClaims.get(i);
            if (hasOwnAdmission(claim)) {
                out.putShort((short) (i + 1));
                number(claim.maxWait()).flag(claim.onlyChecks());
            }
        }
        out.putShort((short) 0);
    }

    private static boolean hasOwnAdmission(Claim claim) {
        return claim.maxWait() > 0 || claim.onlyChecks();
    }

    /**
     * A claim on permits has the permit's number in place of its cost, and a release or renewal a group of its own. Equal
     * single claims in a row, as on a busy key, are written once with their number. A renewal is followed by the
     * numbers of its permits, as they are stored.
     */
    private void claims(Call call) {
        int number = 0;
        Claim repeatable = null;
        for (RedisRequest request : call.requests) {
            Claim first = request.claims.get(0);
            boolean mayRepeat = request.claims.size() == 1 && first.permit() == 0;
            if (mayRepeat
                    && repeatable != null
                    && call.keyOf(number) == call.keyOf(number - 1)
                    && first.cost() == repeatable.cost()
                    && first.group() == repeatable.group()) {
                int timesAt = out.position() - Short.BYTES;
                out.putShort(timesAt, (short) (out.getShort(timesAt) + 1));
                number++;
                continue;
            }
            repeatable = mayRepeat ? first : null;
            int following = request.claims.size();
            for (Claim claim : request.claims) {
                following--;
                out.put((byte) following)
                        .putShort((short) (call.keyOf(number++) + 1))
                        .putInt(
                                request.operation == null
                                        ? claim.group()
                                        : request.operation instanceof Operation.Renew ? RENEW : RELEASE);
                number(claim.permit() == 0 ? claim.cost() : claim.permit());
                out.putShort((short) Math.max(1, request.renewedPermits().size()));
            }
            for (long permit : request.renewedPermits()) {
                for (int shift = 8 * (PERMIT_NUMBER_SIZE - 1); shift >= 0; shift -= 8) {
                    out.put((byte) (permit >>> shift));
                }
            }
        }
    }

    private void operation(Operation operation, Claim claim) {
        if (operation instanceof Operation.Simple simple) {
            name(simple.name());
        } else if (operation instanceof Operation.Refund refund) {
            Payment payment = refund.payment();
            name("REFUND")
                    .number(payment.window())
                    .number(payment.at())
                    .number(payment.fromCredits())
                    .number(payment.overage());
        } else if (operation instanceof Operation.Debt debt) {
            name("DEBT").number(debt.window()).flag(claim.onlyChecks());
        } else if (operation instanceof Operation.Grant grant) {
            name("GRANT").number(grant.tokens());
        } else if (operation instanceof Operation.Confirm) {
            name("CONFIRM");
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
        number(usage.tokens()).number(usage.fraction()).number(usage.at()).number(usage.until());
        number(contents.controls().blockedUntil()).number(contents.controls().overriddenUntil());
        usage.log().forEach(entry -> number(entry.at()).number(entry.tokens()));
    }

    /** Writes a limit as it is stored. */
    private void limit(Limit limit) {
        limitHead(limit);
        number(limit.refillTokens()).number(Micros.of(limit.refillPeriod()));
    }

    private LimitAlgorithm limitHead(Limit limit) {
        LimitAlgorithm algorithm = Algorithms.of(limit);
        out.put((byte) algorithm.id());
        number(limit.capacity());
        return algorithm;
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
