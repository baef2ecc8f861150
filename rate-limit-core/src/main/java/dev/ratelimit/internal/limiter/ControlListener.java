package dev.ratelimit.internal.limiter;

import dev.ratelimit.internal.store.Claim;
import dev.ratelimit.internal.store.Operation;
import dev.ratelimit.internal.store.OperationResult;
import dev.ratelimit.internal.store.Reading;

/** Hears of what may have blocked or overridden a bucket. It must not block, and may be called on an I/O thread. */
public interface ControlListener {

    void banned(Claim claim, Reading reading);

    void applied(Claim claim, Operation operation, OperationResult result);
}
