package dev.ratelimit.internal.redis.protocol;

import dev.ratelimit.StoreException;
import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.store.Operation;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/** The requests that one run of a script answers. Each key is named once, with one limit, ban and longest wait. */
public final class Call {

    public final List<RedisRequest> requests = new ArrayList<>();
    public final List<byte[]> keys = new ArrayList<>();

    /** For each key, the first claim on it, which has the limit and the ban. */
    final List<Claim> firstClaims = new ArrayList<>();

    private boolean anyBan;

    private final Map<String, Integer> keyIndexes = new HashMap<>();

    public Call(RedisRequest first) {
        if (first.script() == Script.PROBE) {
            keys.addAll(first.keys);
        }
        add(first);
    }

    /** Adds a request, unless it reads one of this call's keys under other terms. */
    public boolean tryAdd(RedisRequest request) {
        for (Claim claim : request.claims) {
            Integer index = keyIndexes.get(claim.key());
            if (index != null && !hasSameTerms(firstClaims.get(index), claim)) {
                return false;
            }
        }
        add(request);
        return true;
    }

    public RedisRequest first() {
        return requests.get(0);
    }

    /**
     * Returns the buckets' keys, then those of their ban counts. The counts are left out while the slot migrates, when Redis
     * refuses a script that names a key that is missing.
     */
    public List<byte[]> declaredKeys() {
        Operation operation = first().operation;
        boolean operates = operation != null && operation.changesBanCounts(firstClaims.get(0));
        if (first().alone || !(operates || (anyBan && first().script() == Script.CHARGE))) {
            return keys;
        }
        List<byte[]> all = new ArrayList<>(keys);
        for (int i = 0; i < firstClaims.size(); i++) {
            if (operates || firstClaims.get(i).ban() != null) {
                all.add(BanKeys.of(keys.get(i)));
            }
        }
        return all;
    }

    private static boolean hasSameTerms(Claim one, Claim other) {
        return one.limit().equals(other.limit())
                && Objects.equals(one.ban(), other.ban())
                && one.maxWait() == other.maxWait();
    }

    int indexOf(Claim claim) {
        return keyIndexes.getOrDefault(claim.key(), -1);
    }

    public void answer(List<RedisRequest.Answer> answers) {
        for (int i = 0; i < answers.size(); i++) {
            requests.get(i).answer.complete(answers.get(i));
        }
    }

    public void fail(StoreException failure) {
        requests.forEach(request -> request.fail(failure));
    }

    private void add(RedisRequest request) {
        requests.add(request);
        for (int i = 0; i < request.claims.size(); i++) {
            Claim claim = request.claims.get(i);
            if (keyIndexes.putIfAbsent(claim.key(), keys.size()) == null) {
                keys.add(request.keys.get(i));
                firstClaims.add(claim);
                anyBan |= claim.ban() != null;
            }
        }
    }
}
