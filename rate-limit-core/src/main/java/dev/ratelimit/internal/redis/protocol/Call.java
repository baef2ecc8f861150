package dev.ratelimit.internal.redis.protocol;

import dev.ratelimit.Limit;
import dev.ratelimit.StoreException;
import dev.ratelimit.internal.store.Claim;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** The requests that one run of a script answers. Each key is named once, on one set of terms. */
public final class Call {

    public final List<RedisRequest> requests = new ArrayList<>();
    public final List<byte[]> keys = new ArrayList<>();

    /** For each key, the first claim on it, which has the limit and the ban. */
    final List<Claim> firstClaims = new ArrayList<>();

    private int[] keyOfClaim = new int[4];
    private int claimCount;
    private boolean anyBan;
    private boolean anyQuota;
    private @Nullable DeclaredKeys declared;

    private final Map<String, Integer> keyIndexes = new HashMap<>();

    public Call(RedisRequest first) {
        if (first.claims.isEmpty()) {
            keys.addAll(first.keys);
        }
        tryAdd(first);
    }

    /** Adds a request, unless it reads one of this call's keys under other terms. */
    public boolean tryAdd(RedisRequest request) {
        // A single claim is checked as it is entered, with one look-up.
        if (request.claims.size() > 1) {
            for (Claim claim : request.claims) {
                Integer index = keyIndexes.get(claim.key());
                if (index != null && !hasSameTerms(firstClaims.get(index), claim)) {
                    return false;
                }
            }
        }
        for (int i = 0; i < request.claims.size(); i++) {
            if (!enter(request.claims.get(i), request.keys.get(i))) {
                return false;
            }
        }
        requests.add(request);
        return true;
    }

    public RedisRequest first() {
        return requests.get(0);
    }

    /** Returns the keys that the script is given. No request may be added afterwards. */
    public List<byte[]> declaredKeys() {
        return anyBan || anyQuota || first().script() == Script.OPERATE ? declared().all : keys;
    }

    DeclaredKeys declared() {
        if (declared == null) {
            declared = new DeclaredKeys(this);
        }
        return declared;
    }

    boolean hasQuota() {
        return anyQuota;
    }

    private static boolean hasSameTerms(Claim one, Claim other) {
        return one.limit().equals(other.limit())
                && Objects.equals(one.ban(), other.ban())
                && one.maxWait() == other.maxWait()
                && (one.metering() == null) == (other.metering() == null)
                && one.keepMicros() == other.keepMicros()
                && one.onlyChecks() == other.onlyChecks();
    }

    /** Returns the index of a claim's key. Claims are numbered from 0, through all the requests. */
    int keyOf(int claim) {
        return keyOfClaim[claim];
    }

    int claimCount() {
        return claimCount;
    }

    public void answer(List<RedisRequest.Answer> answers) {
        for (int i = 0; i < answers.size(); i++) {
            requests.get(i).answer.complete(answers.get(i));
        }
    }

    public void fail(StoreException failure) {
        requests.forEach(request -> request.fail(failure));
    }

    private boolean enter(Claim claim, byte[] key) {
        int index = claimCount == 0 ? 0 : keyOfClaim[claimCount - 1];
        if (claimCount == 0 || !firstClaims.get(index).key().equals(claim.key())) {
            Integer known = keyIndexes.putIfAbsent(claim.key(), keys.size());
            index = known == null ? keys.size() : known;
        }
        if (index == keys.size()) {
            keys.add(key);
            firstClaims.add(claim);
            anyBan |= claim.ban() != null;
            anyQuota |= claim.limit().kind() == Limit.Kind.QUOTA;
        } else if (!hasSameTerms(firstClaims.get(index), claim)) {
            return false;
        }
        if (claimCount == keyOfClaim.length) {
            keyOfClaim = Arrays.copyOf(keyOfClaim, 4 * claimCount);
        }
        keyOfClaim[claimCount++] = index;
        return true;
    }
}
