package dev.ratelimit.spring.internal.outbound;

import dev.ratelimit.Bucket;
import dev.ratelimit.FailurePolicy;
import dev.ratelimit.StoreException;
import dev.ratelimit.internal.call.CallRejection;
import dev.ratelimit.internal.call.CallTerms;
import dev.ratelimit.internal.call.LimitedCall;
import dev.ratelimit.internal.call.WaitingLines;
import dev.ratelimit.internal.charge.ChargeObserver;
import dev.ratelimit.internal.charge.Charging;
import dev.ratelimit.internal.charge.Outcome;
import dev.ratelimit.internal.event.LogThrottle;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.limiter.LocalBlocks;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.rule.Budget;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.text.Text;
import dev.ratelimit.spring.OutboundLimits;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.springframework.http.HttpRequest;
import org.springframework.http.client.ClientHttpRequestExecution;
import org.springframework.http.client.ClientHttpRequestInterceptor;
import org.springframework.http.client.ClientHttpResponse;

/** Puts outgoing requests under their limits, and pauses a key when the other side says so. */
public final class OutboundInterceptors implements OutboundLimits {

    private static final Log LOG = LogFactory.getLog(OutboundLimits.class);

    private final OutboundRules rules;
    private final Limiter limiter;
    private final LocalBlocks localBlocks;
    private final Charging charging;
    private final WaitingLines lines;
    private final Supplier<ChargeObserver> observer;
    private final LogThrottle pauses = new LogThrottle(Duration.ofSeconds(1));
    private final LogThrottle unstored = new LogThrottle(Duration.ofSeconds(10));

    public OutboundInterceptors(OutboundRules rules, Limiter limiter, Supplier<ChargeObserver> observer) {
        this.rules = rules;
        this.limiter = limiter;
        this.localBlocks = new LocalBlocks(limiter);
        this.charging = Charging.consuming(limiter).heedingEveryBlock(localBlocks);
        this.lines = new WaitingLines(limiter);
        this.observer = observer;
    }

    @Override
    public ClientHttpRequestInterceptor interceptor(String name) {
        OutboundLimit limit = rules.named(name);
        return (request, body, execution) -> send(limit, request, body, execution);
    }

    private ClientHttpResponse send(
            OutboundLimit limit, HttpRequest request, byte[] body, ClientHttpRequestExecution execution)
            throws IOException {
        Match match = rules.match(limit, request);
        LimitedCall call = admit(limit, match);
        ClientHttpResponse response = null;
        try {
            response = execution.execute(request, body);
            // This comes before the permit goes back, or the next call could start in between.
            pauseIfAsked(limit, match, response);
            return call.takesPermits() ? new HeldResponse(response, () -> call.end(Outcome.UNKNOWN)) : response;
        } catch (IOException | RuntimeException | Error e) {
            call.end(Outcome.UNKNOWN);
            if (response != null) {
                response.close();
            }
            throw e;
        }
    }

    private LimitedCall admit(OutboundLimit limit, Match match) throws InterruptedIOException {
        Map<CompiledRule, Duration> maxWaits =
                limit.maxWait().isZero() ? Map.of() : Map.of(limit.rule(), limit.maxWait());
        LimitedCall call = new LimitedCall(new CallTerms(charging, List.of(match), maxWaits, observer.get()), lines);
        try {
            CallRejection rejection = call.admit();
            if (rejection != null) {
                throw rejection.toException();
            }
            return call;
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new InterruptedIOException(
                    "Interrupted while waiting for a turn under " + limit.rule().name());
        }
    }

    private void pauseIfAsked(OutboundLimit limit, Match match, ClientHttpResponse response) throws IOException {
        if (limit.maxPause().isZero()) {
            return;
        }
        int status = response.getStatusCode().value();
        Duration asked = UpstreamPause.of(status, response.getHeaders(), limiter::now);
        if (asked == null) {
            return;
        }
        Duration pause = asked.compareTo(limit.maxPause()) > 0 ? limit.maxPause() : asked;
        // A request needs all its buckets, so a block on one is a block on all.
        Budget first = match.budgets().get(0);
        Bucket bucket = limiter.bucket(match.bucketKey(first), first.limit());
        block(bucket, pause);
        if (pauses.tryAcquire()) {
            LOG.info("Paused " + Text.printable(bucket.key()) + " for " + pause.toMillis() + " ms after a " + status
                    + pauses.suppressedNote());
        }
    }

    /** The caller must get its response, whatever becomes of the pause. */
    private void block(Bucket bucket, Duration pause) {
        try {
            bucket.onFailure(FailurePolicy.CLOSED).block(pause);
        } catch (StoreException e) {
            String reach = localBlocks.block(bucket, pause) ? "holds on this instance alone" : "is lost";
            if (unstored.tryAcquire()) {
                LOG.warn("The pause of " + Text.printable(bucket.key()) + " " + reach
                        + ", since it could not be stored: " + e.getMessage() + unstored.suppressedNote());
            }
        }
    }
}
