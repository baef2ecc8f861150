package dev.ratelimit.internal.redis.protocol;

import dev.ratelimit.Limit;
import dev.ratelimit.StoreException;
import dev.ratelimit.internal.store.Claim;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** The requests that one run of a script answers. Each key is named once, with one limit. */
public final class Call {

    public final List<RedisRequest> requests = new ArrayList<>();
    public final List<byte[]> keys = new ArrayList<>();
    final List<Limit> limits = new ArrayList<>();
    private final Map<String, Integer> keyIndexes = new HashMap<>();

    public Call(RedisRequest first) {
        if (first.script() == Script.PROBE) {
            keys.addAll(first.keys);
        }
        add(first);
    }

    /** Adds a request, unless it reads one of this call's keys under another limit. */
    public boolean tryAdd(RedisRequest request) {
        for (Claim claim : request.claims) {
            Integer index = keyIndexes.get(claim.key());
            if (index != null && !limits.get(index).equals(claim.limit())) {
                return false;
            }
        }
        add(request);
        return true;
    }

    public RedisRequest first() {
        return requests.get(0);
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
                limits.add(claim.limit());
            }
        }
    }
}
