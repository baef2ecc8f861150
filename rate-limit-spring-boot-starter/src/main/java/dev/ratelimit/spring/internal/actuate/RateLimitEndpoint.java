package dev.ratelimit.spring.internal.actuate;

import dev.ratelimit.StoreException;
import dev.ratelimit.internal.fleet.Fleet;
import dev.ratelimit.internal.http.FormText;
import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.spring.internal.actuate.access.EndpointAccess;
import dev.ratelimit.spring.internal.actuate.access.WriteGuard;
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
@WebEndpoint(id = EndpointAccess.ID, defaultAccess = Access.READ_ONLY)
final class RateLimitEndpoint {

    /** These take the place of a query string where that would put credentials in an access log. */
    private static final String EXPLAIN_HEADER = "X-Explain";

    private static final String SEARCH_HEADER = "X-Search";

    /** What answers the reads. */
    record Views(Overview overview, Explainer explainer, RuleBuckets buckets, UsageView usage, Listings listings) {}

    /** What makes the writes that concern no single bucket. */
    record Actions(RuleAction rules, DenyAction denials) {}

    private final Views views;
    private final Actions actions;
    private final Fleet fleet;
    private final boolean writable;
    private final Dashboard dashboard = new Dashboard();

    RateLimitEndpoint(Views views, Actions actions, Fleet fleet, boolean writable) {
        this.views = views;
        this.actions = actions;
        this.fleet = fleet;
        this.writable = writable;
    }

    @ReadOperation
    WebEndpointResponse<Object> overview() {
        return answer(() -> views.overview.describe(FormText.first(query(), "scope")));
    }

    /** It takes all remaining segments, since only then may the path end in a slash. */
    @ReadOperation(produces = {"application/json", "text/html", "text/csv"})
    WebEndpointResponse<Object> view(@Selector(match = Selector.Match.ALL_REMAINING) String... segments) {
        HttpServletRequest request = current().getRequest();
        String view = String.join("/", segments);
        return switch (view) {
            case "" -> overview();
            case "dashboard" -> dashboard.page(response());
            case "csrf" -> answer(() -> Fields.of(WriteGuard.csrfToken(request)));
            case "bucket" -> answer(() -> bucket(FormText.first(query(), "key")).inspect());
            case "explain" ->
                answer(() -> views.explainer.explain(DescribedRequest.parse(queryOr(EXPLAIN_HEADER)), request));
            case "usage" -> answer(() -> views.usage.answer(query(), response()));
            case "restrictions" -> answer(() -> views.listings.restrictions(query()));
            case "search" -> answer(() -> views.listings.search(queryOr(SEARCH_HEADER)));
            default ->
                error(
                        404,
                        Spelling.quote(view)
                                + " is not here; ask for dashboard, explain, bucket, restrictions, search or usage");
        };
    }

    @WriteOperation
    WebEndpointResponse<Object> change(
            @Selector String action,
            @Nullable String key,
            @Nullable String duration,
            @Nullable String tokens,
            @Nullable String limit,
            @Nullable String id,
            @Nullable String name,
            @Nullable String mode,
            @Nullable String multiplier,
            @Nullable String ips,
            @Nullable String force) {
        // From Boot 3.4 on, a write to a read-only endpoint gets its 405 before it comes here.
        if (!writable) {
            response().setHeader("Allow", "GET");
            return error(405, "The endpoint is read-only until " + EndpointAccess.SETTING + " is unrestricted");
        }
        HttpServletRequest request = current().getRequest();
        String refusal = WriteGuard.refusal(request);
        if (refusal != null) {
            return error(403, refusal);
        }
        return answer(() -> switch (action) {
            case "rule" -> actions.rules.change(name, duration, mode, multiplier, request);
            case "clear-rule" -> actions.rules.clear(name, request);
            case "deny" -> actions.denials.deny(ips, duration, force, request);
            case "clear-deny" -> actions.denials.clear(ips, request);
            default -> changeBucket(new BucketAction(action, duration, tokens, limit, id), key, request);
        });
    }

    /** A block is listed, on every instance, by the time that the operator has the answer. */
    private Fields changeBucket(BucketAction action, @Nullable String key, HttpServletRequest request) {
        action.checkName();
        Fields answer = action.applyTo(bucket(key), request);
        fleet.restrictions().trySend();
        fleet.tryRefresh();
        return answer;
    }

    /** Reads the directives first, since a multiplier that this instance has yet to hear of changes the bucket's limit. */
    private RuleBuckets.Found bucket(@Nullable String key) {
        fleet.tryRefresh();
        return views.buckets.find(key);
    }

    private static String query() {
        return Objects.requireNonNullElse(current().getRequest().getQueryString(), "");
    }

    private static String queryOr(String header) {
        return Objects.requireNonNullElse(current().getRequest().getHeader(header), query());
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
            return error(503, "The store did not answer, so nothing is confirmed: " + e.getMessage());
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
