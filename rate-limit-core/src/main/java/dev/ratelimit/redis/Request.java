package dev.ratelimit.redis;

import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.store.Operation;
import dev.ratelimit.internal.store.Outcome;
import dev.ratelimit.internal.store.Reading;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** One caller's question about keys in one slot: claims to charge, an operation, or a probe. */
final class Request {

    /** A reading for each claim, and what an operation did. */
    record Answer(List<Reading> readings, @Nullable Outcome outcome) {

        /** Nothing was charged: the slot is migrating, so each key must be asked about by itself. */
        static final Answer KEYS_ARE_APART = new Answer(List.of(), null);
    }

    final List<Claim> claims;
    final List<byte[]> keys;
    final @Nullable Operation operation;
    final int slot;

    final long deadlineNanos;

    /** Fails only with a StoreException. Once it is done, the request is never sent. */
    final CompletableFuture<Answer> answer = new CompletableFuture<>();

    /** The node that has it now. */
    volatile @Nullable Node node;

    /** Set while its slot is migrating, when keys that travel together may be on different servers. */
    boolean alone;

    /** Set when a migrating slot's owner has sent it on to the next owner. */
    boolean asking;

    Request(List<Claim> claims, List<byte[]> keys, @Nullable Operation operation, int slot, long timeoutNanos) {
        this.claims = claims;
        this.keys = keys;
        this.operation = operation;
        this.slot = slot;
        this.deadlineNanos = System.nanoTime() + timeoutNanos;
    }

    static Request probe(byte[] key, long timeoutNanos) {
        return new Request(List.of(), List.of(key), null, 0, timeoutNanos);
    }

    Script script() {
        return claims.isEmpty() ? Script.PROBE : operation == null ? Script.CHARGE : Script.OPERATE;
    }

    boolean travelsAlone() {
        return alone || script() != Script.CHARGE;
    }
}
