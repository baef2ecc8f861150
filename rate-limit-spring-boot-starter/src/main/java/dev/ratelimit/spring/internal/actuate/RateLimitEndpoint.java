package dev.ratelimit.spring.internal.actuate;

import dev.ratelimit.StoreException;
import dev.ratelimit.internal.http.FormText;
import dev.ratelimit.internal.text.Spelling;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.util.Objects;
import java.util.function.Supplier;
import org.springframework.boot.actuate.endpoint.Access;
import org.springframework.boot.actuate.endpoint.annotation.ReadOperation;
import org.springframework.boot.actuate.endpoint.annotation.Selector;
import org.springframework.boot.actuate.endpoint.annotation.WriteOperation;
import org.springframework.boot.actuate.endpoint.web.WebEndpointResponse;
import org.springframework.boot.actuate.endpoint.web.annotation.WebEndpoint;
import org.springframework.lang.Nullable;
import org.springframework.util.MimeTypeUtils;
import org.springframework.web.context.request.RequestContextHolder;
import org.springframework.web.context.request.ServletRequestAttributes;

/** The routes below /actuator/ratelimit. Its {@code Nullable} is Spring's, the one that Boot 3 and 4 both read. */
@WebEndpoint(id = RateLimitEndpoint.ID, defaultAccess = Access.READ_ONLY)
final class RateLimitEndpoint {

    static final String ID = "ratelimit";

    /** Takes the place of explain's query string where that would put credentials in an access log. */
    private static final String EXPLAIN_HEADER = "X-Explain";

    private final Overview overview;
    private final Explainer explainer;
    private final RuleBuckets buckets;
    private final UsageView usage;
    private final boolean writable;
    private final Dashboard dashboard = new Dashboard();

    RateLimitEndpoint(Overview overview, Explainer explainer, RuleBuckets buckets, UsageView usage, boolean writable) {
        this.usage = usage;
        this.overview = overview;
        this.explainer = explainer;
        this.buckets = buckets;
        this.writable = writable;
    }

    @ReadOperation
    WebEndpointResponse<Object> overview() {
        return answer(overview::describe);
    }

    @ReadOperation(produces = {"application/json", "text/html", "text/csv"})
    WebEndpointResponse<Object> view(@Selector String view) {
        HttpServletRequest request = current().getRequest();
        String query = Objects.requireNonNullElse(request.getQueryString(), "");
        return switch (view) {
            case "dashboard" -> dashboard.page(response());
            case "csrf" -> answer(() -> WriteGuard.csrfToken(request));
            case "bucket" ->
                answer(() -> buckets.find(FormText.first(query, "key")).inspect());
            case "explain" ->
                answer(() -> explainer.explain(
                        DescribedRequest.parse(Objects.requireNonNullElse(request.getHeader(EXPLAIN_HEADER), query)),
                        request));
            case "usage" -> answer(() -> usage.answer(query, response()));
            default -> error(404, Spelling.quote(view) + " is not here; ask for dashboard, explain, bucket or usage");
        };
    }

    @WriteOperation
    WebEndpointResponse<Object> change(
            @Selector String action,
            @Nullable String key,
            @Nullable String duration,
            @Nullable String tokens,
            @Nullable String limit,
            @Nullable String id) {
        // From Boot 3.4 on, a write to a read-only endpoint gets its 405 before it comes here.
        if (!writable) {
            response().setHeader("Allow", "GET");
            return error(405, "The endpoint is read-only until " + EndpointAccess.SETTING + " is unrestricted");
        }
        HttpServletRequest request = current().getRequest();
        String refusal = WriteGuard.refusal(request);
        return refusal != null
                ? error(403, refusal)
                : answer(() ->
                        new BucketAction(action, duration, tokens, limit, id).applyTo(buckets.find(key), request));
    }

    /** An operation that returns nothing has written the response itself. */
    private static WebEndpointResponse<Object> answer(Supplier<@org.jspecify.annotations.Nullable Fields> operation) {
        try {
            protect(response());
            Fields body = operation.get();
            return body == null ? new WebEndpointResponse<>(200) : json(200, body);
        } catch (IllegalArgumentException e) {
            return error(400, e.getMessage());
        } catch (StoreException e) {
            return error(503, "The store did not confirm this: " + e.getMessage());
        }
    }

    private static WebEndpointResponse<Object> error(int status, @Nullable String message) {
        return json(status, new Fields().with("message", message));
    }

    private static WebEndpointResponse<Object> json(int status, Fields body) {
        protect(response());
        return new WebEndpointResponse<>(body, status, MimeTypeUtils.APPLICATION_JSON);
    }

    private static void protect(HttpServletResponse response) {
        response.setHeader("Cache-Control", "no-store");
        response.setHeader("X-Content-Type-Options", "nosniff");
    }

    /** Actuator's operations see no headers, and can set none. */
    private static ServletRequestAttributes current() {
        return (ServletRequestAttributes) RequestContextHolder.currentRequestAttributes();
    }

    private static HttpServletResponse response() {
        return Objects.requireNonNull(current().getResponse());
    }
}
