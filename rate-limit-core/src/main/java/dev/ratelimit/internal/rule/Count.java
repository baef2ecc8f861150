package dev.ratelimit.internal.rule;

import dev.ratelimit.internal.text.Spelling;
import java.util.BitSet;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** Which outcomes a limit charges for. */
public final class Count {

    private static final String FAILED_LOGINS = "failed-logins";

    public static final Count ALL = new Count(List.of("all"), null);

    /** These statuses, and a failed login with any status. */
    public static final Count FAILED_AUTHENTICATION = new Count(List.of("401", "403"), null);

    private final String text;
    private final BitSet statuses = new BitSet();
    private final boolean failures;
    private final boolean successes;
    private final boolean failedLogins;
    private final @Nullable String successBean;

    /** The bean applies only where either failures or successes are counted. */
    public Count(List<String> written, @Nullable String successBean) {
        List<String> words =
                written.stream().map(word -> word.toLowerCase(Locale.ROOT)).toList();
        this.text = String.join(", ", words);
        this.failures = words.contains("all") || words.contains("failures");
        this.successes = words.contains("all") || words.contains("successes");
        this.failedLogins = words.contains(FAILED_LOGINS);
        this.successBean = failures == successes ? null : successBean;
        words.forEach(this::addStatuses);
        if (failedLogins && words.size() > 1) {
            throw new IllegalArgumentException(
                    "'failed-logins' stands alone; count the other outcomes in a rule of their own");
        }
    }

    private void addStatuses(String word) {
        if (word.matches("[1-5]\\d\\d")) {
            statuses.set(Integer.parseInt(word));
        } else if (word.matches("[1-5]xx")) {
            int first = (word.charAt(0) - '0') * 100;
            statuses.set(first, first + 100);
        } else if (word.equals(FAILED_LOGINS)) {
            statuses.set(401);
        } else if (!List.of("all", "failures", "successes").contains(word)) {
            throw new IllegalArgumentException(Spelling.quote(word) + " is not an outcome; "
                    + Spelling.suggest(
                            word,
                            List.of("all", "failures", "successes", FAILED_LOGINS, "a status such as 401", "5xx")));
        }
    }

    /** Tells whether the outcome makes no difference. */
    public boolean all() {
        return failures && successes;
    }

    /** Tells whether it is written {@code failed-logins}. */
    public boolean isFailedLogins() {
        return failedLogins;
    }

    /** Tells whether an answer to a wrong password is among what it counts. */
    public boolean countsRefusedCallers() {
        return counts(401) || counts(403);
    }

    /** Tells whether it needs a response to judge, which a method's call does not have. */
    public boolean needsResponse() {
        return successBean != null || !statuses.isEmpty();
    }

    /** Returns the bean that judges success in place of the status. */
    public @Nullable String successBean() {
        return successBean;
    }

    /** Tells whether a response that is judged by its status alone is charged. */
    public boolean counts(int status) {
        return counts(status, status < 400);
    }

    /** Tells whether a response is charged, given also whether a login failed on the way to it. */
    public boolean countsResponse(int status, boolean loginFailed) {
        return (loginFailed && (failedLogins || equals(FAILED_AUTHENTICATION)))
                || counts(status, status < 400 && !loginFailed);
    }

    public boolean counts(int status, boolean success) {
        return (success ? successes : failures) || (status >= 0 && statuses.get(status));
    }

    @Override
    public String toString() {
        return text;
    }
}
