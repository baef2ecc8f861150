package dev.ratelimit.spring.internal.web.response;

import dev.ratelimit.Decision;
import dev.ratelimit.RateLimitExceededException;
import dev.ratelimit.internal.call.CallRejection;
import dev.ratelimit.internal.charge.BudgetDecision;
import dev.ratelimit.internal.json.Json;
import dev.ratelimit.spring.Rejection;
import dev.ratelimit.spring.RejectionHandler;
import dev.ratelimit.spring.internal.config.BeanFailures;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.http.HttpHeaders;
import org.springframework.http.HttpStatus;
import org.springframework.http.MediaType;

/** Answers a request that is turned away. */
public final class Rejections {

    private static final String THROWN = Rejections.class.getName() + ".thrown";
    private static final String OFFERED = Rejections.class.getName() + ".offered";
    private static final String QUOTA_EXCEEDED = "https://iana.org/assignments/http-problem-types#quota-exceeded";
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
    }

    private record Refusal(Decision decision, List<String> violatedPolicies, Duration retryAfter, Instant resetAt)
            implements Rejection {
        @Override
        public int status() {
            return decision.reason() == Decision.Reason.STORE_DOWN || isOutbound() ? 503 : 429;
        }

        boolean isOutbound() {
            return decision instanceof CallRejection call && call.outbound();
        }

        /** A limit that paces the application's own work is no budget of the client's, and so none of its business. */
        boolean describesLimit() {
            return status() == 429 && !(decision instanceof CallRejection call && call.paced());
        }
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
    private final @Nullable RejectionHandler handler;
    private final Supplier<Instant> clock;
    private final BeanFailures failures = new BeanFailures();

    public Rejections(
            LimitHeaders headers,
            CorsHeaders cors,
            @Nullable RejectionHandler handler,
            @Nullable ExceptionHandlers exceptionHandlers,
            Supplier<Instant> clock) {
        this.exceptionHandlers = exceptionHandlers;
        this.headers = headers;
        this.cors = cors;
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
        Refusal refusal = refusal(leading.decision(), violated(leading, decisions), wait);
        send(request, response, leading.budget().label(), refusal, decisions);
    }

    private static List<String> violated(BudgetDecision leading, List<BudgetDecision> decisions) {
        List<String> violated = new ArrayList<>(1);
        for (BudgetDecision one : decisions) {
            if (!one.rule().shadow()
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
        return refusal(thrown, violated, thrown.retryAfter());
    }

    private Refusal refusal(Decision decision, List<String> violated, Duration wait) {
        Instant resetAt = Instant.ofEpochSecond(LimitHeaders.endOfWait(decision, clock.get(), wait));
        return new Refusal(decision, List.copyOf(violated), wholeSeconds(wait), resetAt);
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
        write(problem(refusal, label, decisions), response);
    }

    /** Answers a request whose body is too large to take a key from. No wait would help, so it is no {@link Rejection}. */
    public void sendTooLarge(HttpServletRequest request, HttpServletResponse response, String detail)
            throws IOException {
        if (!response.isCommitted()) {
            clear(response);
            refuseBody(request, response, HttpServletResponse.SC_REQUEST_ENTITY_TOO_LARGE, "Content Too Large", detail);
        }
    }

    /** Answers a request whose body could not be kept for a rule. No limit has decided, so it is no {@link Rejection}. */
    public void sendBodyLost(HttpServletRequest request, HttpServletResponse response) throws IOException {
        if (!response.isCommitted()) {
            clear(response);
            response.setHeader(HttpHeaders.RETRY_AFTER, "1");
            refuseBody(
                    request,
                    response,
                    HttpServletResponse.SC_SERVICE_UNAVAILABLE,
                    "Service Unavailable",
                    "A body of this size cannot be checked at the moment; retry in 1 second.");
        }
    }

    private void refuseBody(
            HttpServletRequest request, HttpServletResponse response, int status, String title, String detail)
            throws IOException {
        response.setStatus(status);
        cors.add(request, response);
        Map<String, Object> problem = new LinkedHashMap<>();
        problem.put("status", status);
        problem.put("title", title);
        problem.put("detail", detail);
        write(Json.write(problem), response);
    }

    private static void write(String problem, HttpServletResponse response) throws IOException {
        byte[] body = problem.getBytes(StandardCharsets.UTF_8);
        response.setContentType(MediaType.APPLICATION_PROBLEM_JSON_VALUE);
        response.setContentLength(body.length);
        response.getOutputStream().write(body);
    }

    private void begin(
            HttpServletRequest request,
            HttpServletResponse response,
            String label,
            Refusal refusal,
            List<BudgetDecision> decisions) {
        clear(response);
        response.setStatus(refusal.status());
        if (refusal.describesLimit()) {
            headers.write(response, label, refusal.decision(), decisions, refusal.retryAfter(), headers.families());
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
    }

    /** Returns the policies that rejected, by the names that draft 8's headers give them. */
    private static List<String> policyNames(String leading, List<BudgetDecision> decisions) {
        Stream<String> others = decisions.stream()
                .filter(one -> !one.rule().shadow() && !one.decision().allowed() && one.answered())
                .map(one -> one.budget().label());
        return Stream.concat(Stream.of(leading), others)
                .distinct()
                .map(LimitHeaders::policyName)
                .toList();
    }

    private String problem(Refusal refusal, String label, List<BudgetDecision> decisions) {
        boolean draft8 = headers.namesPolicies() && refusal.status() == 429;
        long seconds = refusal.retryAfter().toSeconds();
        String retry = "; retry in " + seconds + (seconds == 1 ? " second." : " seconds.");
        Map<String, Object> problem = new LinkedHashMap<>();
        if (draft8) {
            problem.put("type", QUOTA_EXCEEDED);
        }
        problem.put("status", refusal.status());
        problem.put("title", HttpStatus.valueOf(refusal.status()).getReasonPhrase());
        problem.put(
                "detail",
                refusal.isOutbound()
                        ? "A service that this one depends on cannot be called at the moment" + retry
                        : switch (refusal.decision().reason()) {
                            case STORE_DOWN -> "The rate limit cannot be checked at the moment" + retry;
                            case NEVER_FITS -> "The request costs more than the rate limit ever allows.";
                            case BLOCKED -> "These requests are blocked" + retry;
                            default ->
                                switch (refusal.decision().limit().kind()) {
                                    case RATE -> "The rate limit is exceeded" + retry;
                                    case QUOTA -> "The quota is used up" + retry;
                                    case CONCURRENCY -> "Too many requests are in progress" + retry;
                                };
                        });
        problem.put("violated-policies", draft8 ? policyNames(label, decisions) : refusal.violatedPolicies());
        problem.put("retryAfter", seconds);
        problem.put("resetAt", refusal.resetAt().toString());
        return Json.write(problem);
    }
}
