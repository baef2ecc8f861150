package dev.ratelimit.spring.internal.web.response;

import dev.ratelimit.internal.charge.BudgetDecision;
import dev.ratelimit.internal.json.Json;
import dev.ratelimit.internal.text.LetterCase;
import dev.ratelimit.spring.Rejection;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.springframework.http.HttpStatus;
import org.springframework.http.MediaType;

/** Writes the body of a request that is turned away: a problem for a program, or a page for a person. */
final class RejectionBodies {

    private static final String QUOTA_EXCEEDED = "https://iana.org/assignments/http-problem-types#quota-exceeded";

    private final RejectionPages pages;
    private final boolean draft8;

    RejectionBodies(RejectionPages pages, boolean draft8) {
        this.pages = pages;
        this.draft8 = draft8;
    }

    void write(
            Refusal refusal,
            String label,
            List<BudgetDecision> decisions,
            HttpServletRequest request,
            HttpServletResponse response)
            throws IOException {
        boolean waitingHelps = refusal.reason() != Rejection.Reason.COST;
        String title = title(refusal.status());
        if (RejectionPages.isWanted(request)) {
            String retry =
                    waitingHelps ? " Please try again in " + RejectionPages.inWords(refusal.retryAfter()) + "." : "";
            writePage(pages.page(refusal.status(), title, refusal.cause() + "." + retry), response);
            return;
        }
        boolean asDraft8 = draft8 && refusal.isByLimit();
        long seconds = refusal.retryAfter().toSeconds();
        String retry = waitingHelps ? "; retry in " + seconds + (seconds == 1 ? " second." : " seconds.") : ".";
        Map<String, Object> problem = new LinkedHashMap<>();
        if (asDraft8) {
            problem.put("type", QUOTA_EXCEEDED);
        }
        problem.putAll(problem(refusal.status(), title, refusal.cause() + retry));
        problem.put("reason", LetterCase.lower(refusal.reason().name()));
        problem.put("violated-policies", asDraft8 ? policyNames(label, decisions) : refusal.violatedPolicies());
        problem.put("retryAfter", seconds);
        problem.put("resetAt", refusal.resetAt().toString());
        writeProblem(problem, response);
    }

    /** For a request that no limit has decided on, since a rule could not read its body. */
    void write(int status, String detail, HttpServletRequest request, HttpServletResponse response) throws IOException {
        if (RejectionPages.isWanted(request)) {
            writePage(pages.page(status, title(status), detail), response);
        } else {
            writeProblem(problem(status, title(status), detail), response);
        }
    }

    private static Map<String, Object> problem(int status, String title, String detail) {
        Map<String, Object> problem = new LinkedHashMap<>();
        problem.put("status", status);
        problem.put("title", title);
        problem.put("detail", detail);
        return problem;
    }

    /** Spring's name for 413 depends on its version, and a rule's own status may have none. */
    private static String title(int status) {
        HttpStatus known = HttpStatus.resolve(status);
        if (status == HttpServletResponse.SC_REQUEST_ENTITY_TOO_LARGE) {
            return "Content Too Large";
        }
        return (known == null ? HttpStatus.TOO_MANY_REQUESTS : known).getReasonPhrase();
    }

    /** Returns the policies that rejected, by the names that draft 8's headers give them. */
    private static List<String> policyNames(String leading, List<BudgetDecision> decisions) {
        Stream<String> others = decisions.stream()
                .filter(one -> !one.onlyCounts() && !one.decision().allowed() && one.answered())
                .map(one -> one.budget().label());
        return Stream.concat(Stream.of(leading), others)
                .distinct()
                .map(LimitHeaders::policyName)
                .toList();
    }

    private static void writePage(byte[] page, HttpServletResponse response) throws IOException {
        writeBytes(page, "text/html;charset=UTF-8", response);
    }

    private static void writeProblem(Map<String, Object> problem, HttpServletResponse response) throws IOException {
        writeBytes(
                Json.write(problem).getBytes(StandardCharsets.UTF_8),
                MediaType.APPLICATION_PROBLEM_JSON_VALUE,
                response);
    }

    private static void writeBytes(byte[] body, String type, HttpServletResponse response) throws IOException {
        response.setContentType(type);
        response.setContentLength(body.length);
        response.getOutputStream().write(body);
    }
}
