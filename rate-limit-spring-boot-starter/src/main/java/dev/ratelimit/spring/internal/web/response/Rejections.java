package dev.ratelimit.spring.internal.web.response;

import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.RateLimitExceededException;
import dev.ratelimit.internal.call.CallRejection;
import dev.ratelimit.internal.charge.BudgetDecision;
import dev.ratelimit.internal.match.BodyProblem;
import dev.ratelimit.internal.rule.CompiledRule.Response;
import dev.ratelimit.spring.Rejection;
import dev.ratelimit.spring.RejectionHandler;
import dev.ratelimit.spring.internal.Verdict;
import dev.ratelimit.spring.internal.config.BeanFailures;
import jakarta.servlet.DispatcherType;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.http.HttpHeaders;
import org.springframework.http.HttpStatus;

/** Answers a request that is turned away. */
public final class Rejections {

    private static final String THROWN = Rejections.class.getName() + ".thrown";
    private static final String OFFERED = Rejections.class.getName() + ".offered";
    private static final String OWN_STATUS = Rejections.class.getName() + ".ownStatus";
    private static final int MAX_CAUSES = 20;

    private static final Set<String> REPLACED = new TreeSet<>(String.CASE_INSENSITIVE_ORDER);

    static {
        REPLACED.addAll(LimitHeaders.NAMES);
        REPLACED.addAll(List.of(
                HttpHeaders.CONTENT_TYPE,
                HttpHeaders.CONTENT_LENGTH,
                HttpHeaders.CONTENT_DISPOSITION,
                HttpHeaders.CONTENT_ENCODING,
                HttpHeaders.ETAG,
                HttpHeaders.RETRY_AFTER));
        // A shared cache that kept a rejection would serve it to every other client.
        REPLACED.addAll(List.of(
                HttpHeaders.CACHE_CONTROL,
                HttpHeaders.EXPIRES,
                HttpHeaders.LAST_MODIFIED,
                "CDN-Cache-Control",
                "Cloudflare-CDN-Cache-Control",
                "Surrogate-Control",
                "X-Accel-Expires"));
    }

    /** Lets the application's exception handlers answer. Mentions no type of Spring MVC, which is optional. */
    @FunctionalInterface
    public interface ExceptionHandlers {

        /** Returns whether one of them has answered. */
        boolean answer(HttpServletRequest request, HttpServletResponse response, Decision rejection) throws Exception;
    }

    private final @Nullable ExceptionHandlers exceptionHandlers;
    private final LimitHeaders headers;
    private final CorsHeaders cors;
    private final RejectionBodies bodies;
    private final @Nullable RejectionHandler handler;
    private final Supplier<Instant> clock;
    private final BeanFailures failures;
    private final Verdicts verdicts;

    public Rejections(
            LimitHeaders headers,
            CorsHeaders cors,
            RejectionPages pages,
            @Nullable RejectionHandler handler,
            @Nullable ExceptionHandlers exceptionHandlers,
            Supplier<Instant> clock,
            Verdicts verdicts,
            BeanFailures failures) {
        this.verdicts = verdicts;
        this.failures = failures;
        this.exceptionHandlers = exceptionHandlers;
        this.headers = headers;
        this.cors = cors;
        this.bodies = new RejectionBodies(pages, headers.namesPolicies());
        this.handler = handler;
        this.clock = clock;
    }

    /** Rounds a wait up to what {@code Retry-After} says. */
    public static Duration wholeSeconds(Duration wait) {
        return Duration.ofSeconds(Math.max(1, LimitHeaders.seconds(wait)));
    }

    /** Finds a rejection among the causes of a failure. */
    public static @Nullable RateLimitExceededException thrownIn(Throwable failure) {
        Throwable cause = failure;
        for (int depth = 0; cause != null && depth < MAX_CAUSES; depth++, cause = cause.getCause()) {
            if (cause instanceof RateLimitExceededException exceeded) {
                return exceeded;
            }
        }
        return null;
    }

    /** Tells whether the limit headers belong to a rejection that application code threw. */
    public static boolean answeredThrown(HttpServletRequest request) {
        return request.getAttribute(THROWN) != null;
    }

    /** Sets the status and headers of a thrown rejection, if so configured, for the exception handler that Spring MVC will call. */
    void prepare(HttpServletRequest request, HttpServletResponse response, Decision decision) {
        if (exceptionHandlers != null) {
            request.setAttribute(THROWN, true);
            request.setAttribute(OFFERED, true);
            begin(request, response, label(decision), refusal(decision), decisions(decision));
        }
    }

    /** Answers for a rejection that application code threw. */
    public void send(HttpServletRequest request, HttpServletResponse response, Decision decision) throws IOException {
        request.setAttribute(THROWN, true);
        send(request, response, label(decision), refusal(decision), decisions(decision));
    }

    public void send(
            HttpServletRequest request,
            HttpServletResponse response,
            BudgetDecision leading,
            List<BudgetDecision> decisions,
            Duration wait)
            throws IOException {
        Refusal refusal = refusal(leading.decision(), leading.rule().response(), violated(leading, decisions), wait);
        send(request, response, leading.budget().label(), refusal, decisions);
    }

    private static List<String> violated(BudgetDecision leading, List<BudgetDecision> decisions) {
        List<String> violated = new ArrayList<>(1);
        for (BudgetDecision one : decisions) {
            if (!one.onlyCounts()
                    && !one.decision().allowed()
                    && one.answered() == leading.answered()
                    && !violated.contains(one.rule().name())) {
                violated.add(one.rule().name());
            }
        }
        return violated;
    }

    /** A limited method's rejection knows its rules. One from the application's own bucket has none. */
    private static String label(Decision thrown) {
        return thrown instanceof CallRejection call ? call.leading().budget().label() : "default";
    }

    private static List<BudgetDecision> decisions(Decision thrown) {
        return thrown instanceof CallRejection call ? call.decisions() : List.of();
    }

    private Refusal refusal(Decision thrown) {
        List<String> violated = thrown instanceof CallRejection call && !call.outbound()
                ? violated(call.leading(), call.decisions())
                : List.of();
        Response terms =
                thrown instanceof CallRejection call ? call.leading().rule().response() : Response.USUAL;
        return refusal(thrown, terms, violated, thrown.retryAfter());
    }

    private Refusal refusal(Decision decision, Response terms, List<String> violated, Duration wait) {
        Instant resetAt = Instant.ofEpochSecond(LimitHeaders.endOfWait(decision, clock.get(), wait));
        return new Refusal(decision, terms.status(), List.copyOf(violated), wholeSeconds(wait), resetAt);
    }

    private void send(
            HttpServletRequest request,
            HttpServletResponse response,
            String label,
            Refusal refusal,
            List<BudgetDecision> decisions)
            throws IOException {
        if (response.isCommitted()) {
            return;
        }
        begin(request, response, label, refusal, decisions);
        if (exceptionHandlers != null && request.getAttribute(OFFERED) == null) {
            request.setAttribute(OFFERED, true);
            try {
                if (exceptionHandlers.answer(request, response, refusal.decision())) {
                    return;
                }
            } catch (Exception e) {
                failures.log("the exception handler for a rejection", new IllegalStateException(e));
            }
            if (response.isCommitted()) {
                return;
            }
            begin(request, response, label, refusal, decisions);
        }
        if (handler != null) {
            try {
                handler.handle(request, response, refusal);
                return;
            } catch (RuntimeException e) {
                failures.log("the RejectionHandler bean", e);
                if (response.isCommitted()) {
                    return;
                }
                begin(request, response, label, refusal, decisions);
            }
        }
        bodies.write(refusal, label, decisions, request, response);
    }

    /**
     * Answers a request whose body a rule cannot read. No limit has decided, so it is no {@link Rejection}.
     *
     * @param excess says why the body is too large, if that is the problem
     */
    public void refuseBody(
            HttpServletRequest request, HttpServletResponse response, BodyProblem problem, Supplier<String> excess)
            throws IOException {
        if (response.isCommitted()) {
            return;
        }
        clear(response);
        cors.add(request, response);
        int status = switch (problem) {
            case TOO_LARGE -> HttpServletResponse.SC_REQUEST_ENTITY_TOO_LARGE;
            case AMBIGUOUS -> HttpServletResponse.SC_BAD_REQUEST;
            case NOT_KEPT -> HttpServletResponse.SC_SERVICE_UNAVAILABLE;
        };
        String detail = switch (problem) {
            case TOO_LARGE -> excess.get();
            case AMBIGUOUS -> "The request gives one value as JSON, and another as a form's field of the same name.";
            case NOT_KEPT -> "A body of this size cannot be checked at the moment; retry in 1 second.";
        };
        response.setStatus(status);
        if (problem == BodyProblem.NOT_KEPT) {
            response.setHeader(HttpHeaders.RETRY_AFTER, "1");
        }
        verdicts.pass(request, Verdict.refused(Verdict.BODY, null));
        bodies.write(status, detail, request, response);
    }

    /** Answers a request for which this instance has no room. */
    public void shed(HttpServletRequest request, HttpServletResponse response, String client, long limit)
            throws IOException {
        Decision decision = new ShedDecision(client, Limit.concurrency(limit));
        send(request, response, label(decision), refusal(decision), List.of());
    }

    /** Answers a client whose address an operator has denied. It is not told for how long. */
    public void deny(HttpServletRequest request, HttpServletResponse response) throws IOException {
        clear(response);
        cors.add(request, response);
        response.setStatus(HttpServletResponse.SC_FORBIDDEN);
        verdicts.pass(request, Verdict.refused(Verdict.DENIED, null));
        bodies.write(response.getStatus(), "Requests from this address are not accepted.", request, response);
    }

    public Verdicts verdicts() {
        return verdicts;
    }

    /** Tells whether the request is for a part of another's response, which can have no status and no body of its own. */
    public static boolean isIncluded(HttpServletRequest request) {
        return request.getDispatcherType() == DispatcherType.INCLUDE;
    }

    /** Returns the status by which {@code count} judges a response: a rule's own for its rejections stands for 429. */
    public static int judgedStatus(HttpServletRequest request, int status) {
        return status >= 400 && request.getAttribute(OWN_STATUS) instanceof Integer own && own == status
                ? HttpStatus.TOO_MANY_REQUESTS.value()
                : status;
    }

    private void begin(
            HttpServletRequest request,
            HttpServletResponse response,
            String label,
            Refusal refusal,
            List<BudgetDecision> decisions) {
        clear(response);
        response.setStatus(refusal.status());
        verdicts.pass(
                request,
                Verdict.refused(
                        Verdict.nameOf(refusal.reason()),
                        refusal.violatedPolicies().isEmpty()
                                ? null
                                : refusal.violatedPolicies().get(0)));
        request.setAttribute(OWN_STATUS, refusal.isByLimit() ? refusal.status() : null);
        if (refusal.describesLimit()) {
            BudgetDecision shown = LimitHeaders.shownOf(decisions);
            if (decisions.isEmpty()) {
                headers.write(response, label, refusal.decision(), decisions, refusal.retryAfter(), headers.families());
            } else if (shown != null) {
                Duration wait = shown.decision().allowed() ? null : refusal.retryAfter();
                headers.write(response, shown.budget().label(), shown.decision(), decisions, wait, headers.families());
            }
        }
        response.setHeader(
                HttpHeaders.RETRY_AFTER, Long.toString(refusal.retryAfter().toSeconds()));
        cors.add(request, response);
    }

    /** Drops what an earlier checkpoint or the handler wrote. Before Servlet 6.1, only a reset can remove a header. */
    private static void clear(HttpServletResponse response) {
        Map<String, List<String>> kept = new TreeMap<>(String.CASE_INSENSITIVE_ORDER);
        for (String name : response.getHeaderNames()) {
            if (!REPLACED.contains(name)) {
                kept.put(name, new ArrayList<>(response.getHeaders(name)));
            }
        }
        response.reset();
        kept.forEach((name, values) -> {
            for (String value : values) {
                if (!response.getHeaders(name).contains(value)) {
                    response.addHeader(name, value);
                }
            }
        });
        response.setHeader(HttpHeaders.CACHE_CONTROL, "no-store");
    }
}
