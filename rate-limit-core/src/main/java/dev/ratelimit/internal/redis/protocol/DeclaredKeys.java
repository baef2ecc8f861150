package dev.ratelimit.internal.redis.protocol;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.store.Operation;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The keys that a call names: its buckets', then the quotas' accounts, then whatever else some of them need. Lua numbers them
 * from 1, and 0 here stands for a key that is not named.
 *
 * <p>While a slot migrates, Redis refuses a script that names a key which is missing. Ban counts and histories are then left
 * out, since a call can do without them. An account is left out only once it is known not to exist.
 */
final class DeclaredKeys {

    /** The windows that an account holds itself, beside the latest. Usage that is kept no longer needs no history. */
    private static final int WINDOWS_IN_ACCOUNT = 3;

    final List<byte[]> all;

    /** The indexes of the buckets whose accounts are named. */
    final int[] accounts;

    // For each bucket.
    final int[] history;
    final int[] bans;

    final int grant;

    DeclaredKeys(Call call) {
        RedisRequest first = call.first();
        List<Claim> claims = call.firstClaims;
        all = new ArrayList<>(call.keys);
        history = new int[claims.size()];
        bans = new int[claims.size()];
        int[] quotas = new int[claims.size()];
        int count = 0;
        for (int i = 0; i < claims.size() && !first.hasNoAccount; i++) {
            if (claims.get(i).limit().kind() == Limit.Kind.QUOTA) {
                quotas[count++] = i;
                all.add(SideKeys.ofAccount(call.keys.get(i)));
            }
        }
        accounts = Arrays.copyOf(quotas, count);
        for (int i = 0; i < claims.size() && !first.alone; i++) {
            Claim claim = claims.get(i);
            history[i] = needsHistory(claim, first.operation) ? add(SideKeys.ofHistory(call.keys.get(i))) : 0;
            bans[i] = needsBans(claim, first.operation) ? add(SideKeys.ofBans(call.keys.get(i))) : 0;
        }
        grant = first.operation instanceof Operation.Grant given
                ? add(SideKeys.ofGrant(call.keys.get(0), given.id()))
                : 0;
    }

    private int add(byte[] key) {
        all.add(key);
        return all.size();
    }

    private static boolean needsHistory(Claim claim, @Nullable Operation operation) {
        return claim.limit().kind() == Limit.Kind.QUOTA
                && (operation instanceof Operation.Correction
                        || claim.keepMicros()
                                > WINDOWS_IN_ACCOUNT * Micros.of(claim.limit().window()));
    }

    private static boolean needsBans(Claim claim, @Nullable Operation operation) {
        return (operation == null || operation.isOnPermit()) ? claim.ban() != null : operation.changesBanCounts(claim);
    }
}
