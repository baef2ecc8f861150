package dev.ratelimit.internal.redis.protocol;

import dev.ratelimit.StoreException;
import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.store.Operation;
import dev.ratelimit.internal.store.OperationResult;
import dev.ratelimit.internal.store.Reading;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * One caller's question: claims to charge, an operation, a probe, a call on a table, or whether a key exists. The caller waits without a timeout, so whatever
 * holds a request must answer it, fail it or pass it on. Only its holder changes it.
 */
public final class RedisRequest {

    /** A reading for each claim, and what an operation did. */
    public record Answer(List<Reading> readings, @Nullable OperationResult result) {

        /** Nothing was charged: the keys may be on different servers, so each must be asked about by itself. */
        public static final Answer KEYS_ARE_APART = new Answer(List.of(), null);

        /** The key that was asked about is not stored. */
        public static final Answer MISSING = new Answer(List.of(), OperationResult.UNREPORTED);
    }

    private static final int RENEWALS_A_CLAIM = 3;

    final List<Claim> claims;
    public final List<byte[]> keys;
    final @Nullable Operation operation;

    /** Fails only with a StoreException. */
    public final CompletableFuture<Answer> answer = new CompletableFuture<>();

    /** How long its connection had spent waiting for Redis when it was queued. */
    public long queuedAt;

    public int retries;

    /** Set while its slot is migrating, when keys that travel together may be on different servers. */
    public boolean alone;

    /** Set when a migrating slot's owner has sent it on to the next owner. */
    public boolean asking;

    /** Set when its quota has been found to have no account, which a migrating slot would refuse as missing. */
    public boolean hasNoAccount;

    @Nullable
    TableCall table;

    private final Script script;

    public RedisRequest(List<Claim> claims, List<byte[]> keys, @Nullable Operation operation) {
        this(operation == null || operation.isOnPermit() ? Script.CHARGE : Script.OPERATE, claims, keys, operation);
    }

    private RedisRequest(Script script, List<Claim> claims, List<byte[]> keys, @Nullable Operation operation) {
        this.script = script;
        this.claims = claims;
        this.keys = keys;
        this.operation = operation;
    }

    public static RedisRequest onTable(byte[] key, TableCall call) {
        RedisRequest request = new RedisRequest(Script.TABLE, List.of(), List.of(key), null);
        request.table = call;
        return request;
    }

    public static RedisRequest probe(byte[] key) {
        return new RedisRequest(Script.PROBE, List.of(), List.of(key), null);
    }

    /** Returns the question whether its one quota has an account; or null if it would need one even if it has none. */
    public @Nullable RedisRequest askForAccount() {
        Claim claim = claims.get(0);
        return (operation == null ? claim.needsAccount() : operation.needsAccount(claim))
                ? null
                : new RedisRequest(Script.EXISTS, List.of(), List.of(SideKeys.ofAccount(keys.get(0))), null);
    }

    public Script script() {
        return script;
    }

    /** Returns how many claims it counts as, where the size of a call is limited. */
    public int weight() {
        return keys.size() + renewedPermits().size() / RENEWALS_A_CLAIM;
    }

    List<Long> renewedPermits() {
        return operation instanceof Operation.Renew renew ? renew.permits() : List.of();
    }

    public boolean travelsAlone() {
        return alone || script() != Script.CHARGE;
    }

    public void fail(StoreException failure) {
        answer.completeExceptionally(failure);
    }
}
