package dev.ratelimit.internal.match;

import dev.ratelimit.internal.http.IpAddress;
import dev.ratelimit.internal.rule.Budget;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.template.Placeholder;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** What matching asks of a request, live, logged or merely described. It asks only for what a rule reads. */
public interface RequestView {

    /** Returns the method in upper case. */
    String method();

    /** Returns the path as it was sent, still encoded, without the context path and the query. */
    String rawPath();

    @Nullable
    IpAddress address();

    /**
     * Returns the user, host, header, parameter, form field, cookie, claim or application's value, unescaped. Only
     * annotations ask for a path variable here. Null and the empty text both mean that it is missing.
     */
    @Nullable
    String value(Placeholder placeholder);

    /** Tells why the JSON values among these cannot be taken from the body, if they cannot. Asking may read it. */
    default @Nullable BodyProblem jsonProblem(List<Placeholder> reads) {
        return null;
    }

    /** Tells why one of a rule's beans could not read the body, if one has tried in vain. */
    default @Nullable BodyProblem beanProblem(CompiledRule rule) {
        return null;
    }

    /** Tells whether one of these values was asked for and seemed missing only because the body could not be kept. */
    default boolean lostAnyOf(List<Placeholder> reads) {
        return false;
    }

    /** Tells whether the request is only supposed, in order to show a caller what would apply to it. */
    default boolean isSupposed() {
        return false;
    }

    /** Tells whether the request is excluded whatever its path is, as a preflight is. */
    default boolean excluded() {
        return false;
    }

    /** Returns which rules leave the request to its handler's annotations. Asked once for each path that it goes to. */
    default Predicate<CompiledRule> replaced() {
        return rule -> false;
    }

    /** Tells whether the request may be trying a credential. Asked only where a rule would not charge it. */
    default boolean carriesCredential(CredentialNames names) {
        return false;
    }

    /** Returns a value for a key, in one spelling for all that the request's handler cannot tell apart. */
    default String canonical(Placeholder placeholder, String sent) {
        return sent;
    }

    /** Does the same for the variables in a {@linkplain #rawPath raw path}, which the placeholder is read from. */
    default String canonicalPath(Placeholder placeholder, String sent) {
        return sent;
    }

    /**
     * Returns the budgets of a match whose rule has a limit bean: the written ones where no bean can be asked, and null
     * if it failed.
     *
     * @param keyValues gives the raw values of the match's key, by their placeholders' names
     */
    default @Nullable List<Budget> budgets(Match written, Supplier<Map<String, String>> keyValues) {
        return written.budgets();
    }

    /** Returns the cost of a match whose rule has a cost bean. Where no bean can be asked, it is the written one. */
    default long cost(Match written) {
        return written.cost();
    }

    /** Returns the application's own signatures; null where the templates apply. */
    default @Nullable List<String> signatures() {
        return null;
    }
}
