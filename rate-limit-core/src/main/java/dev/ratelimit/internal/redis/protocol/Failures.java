package dev.ratelimit.internal.redis.protocol;

import dev.ratelimit.StoreException;
import dev.ratelimit.internal.store.OwnFaults;
import dev.ratelimit.internal.text.Text;
import io.lettuce.core.RedisCommandExecutionException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeoutException;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Says what went wrong with Redis, in words that name the fix and never hold a password. */
public final class Failures {

    /** Errors about the server as a whole. Before Redis 7, a script's error holds the code somewhere in its text. */
    private static final Pattern SERVER_CANNOT_DECIDE = Pattern.compile(
            "\\b(NOTIME|BADLUA|READONLY|OOM|LOADING|BUSY|MISCONF|MASTERDOWN|NOREPLICAS|CLUSTERDOWN|NOAUTH|NOPERM|MOVED)\\b"
                    + "|can't run this command|ACL failure|unknown command");

    private static final Pattern FORBIDDEN = Pattern.compile("\\bNOPERM\\b|can't run this command|ACL failure");

    /** After these, nothing was written, and a new connection may lead to another server or log in afresh. */
    private static final Pattern WRONG_CONNECTION = Pattern.compile("\\b(READONLY|NOAUTH)\\b");

    /** Errors that Lua raises by itself, as opposed to those of a command that a script called. */
    private static final Pattern SCRIPT_BUG = Pattern.compile(
            "user_script:\\d+: .*(attempt(ed)? to |bad argument|stack overflow|too many results|data string too short)");

    private static final Pattern SILENCE = Pattern.compile("did not answer|no answer|timed out");

    /** The first that applies is given. */
    private static final List<Map.Entry<String, String>> ADVICE = List.of(
            Map.entry("NOTIME", "allow TIME in the Redis user's ACL, or set rate-limit.redis.clock to client"),
            Map.entry("WRONGPASS", "check the Redis user name and password"),
            Map.entry("NOAUTH", "this Redis needs a password"),
            Map.entry("NOPERM", "the Redis user's ACL lacks a command or a key pattern that the limiter needs"),
            Map.entry("can't run this command", "the Redis user's ACL lacks a command that the limiter needs"),
            Map.entry("READONLY", "this server is a replica"),
            Map.entry("MOVED", "this server is part of a cluster, which takes the cluster setting"));

    private Failures() {}

    public static boolean concernsWholeServer(Throwable error) {
        return !(error instanceof RedisCommandExecutionException)
                || SERVER_CANNOT_DECIDE
                        .matcher(String.valueOf(error.getMessage()))
                        .find();
    }

    public static boolean isForbidden(String error) {
        return FORBIDDEN.matcher(error).find();
    }

    /** Tells whether an error, or one of its causes, is a server's refusal of a command for want of a permission. */
    public static boolean isRefusal(Throwable error) {
        Throwable cause = error.getCause();
        return isForbidden(String.valueOf(error.getMessage())) || (cause != null && isRefusal(cause));
    }

    public static boolean needsNewConnection(String error) {
        return WRONG_CONNECTION.matcher(error).find();
    }

    /** Redis has then not run the script. */
    public static boolean refusesKeysTogether(String error) {
        return error.contains("CROSSSLOT") || error.contains("same slot");
    }

    /** Returns what stays the same while one cause lasts, though each call's own text differs. */
    public static String kindOf(StoreException failure) {
        String message = String.valueOf(failure.getMessage());
        Matcher code = SERVER_CANNOT_DECIDE.matcher(message);
        return code.find() ? code.group() : SILENCE.matcher(message).find() ? "silence" : message;
    }

    public static StoreException noAnswer(String server, Duration timeout) {
        return new StoreException(server + " did not answer within " + timeout.toMillis() + " ms", null);
    }

    /** Explains what went wrong while talking to a server, which may be the limiter's own fault. */
    public static StoreException of(String server, Throwable error) {
        StoreException own = OwnFaults.in(error);
        return own != null ? own : describe(server, error);
    }

    /** Explains a failure of code that the application supplied, such as a clock or a credentials provider. */
    public static StoreException inApplication(String what, Throwable error) {
        return describe(what, error);
    }

    /** The cause is left out, since a server that does not know AUTH echoes its arguments. */
    private static StoreException describe(String server, Throwable error) {
        Throwable root = error;
        while (root.getCause() != null && !(root instanceof StoreException)) {
            root = root.getCause();
        }
        if (root instanceof StoreException ours) {
            return ours;
        }
        String cause = root instanceof TimeoutException
                ? "no answer"
                : root.getMessage() == null ? root.getClass().getSimpleName() : root.getMessage();
        if (SCRIPT_BUG.matcher(cause).find()) {
            return OwnFaults.of("its script broke on " + server + " with " + Text.printable(cause), null);
        }
        String advice = ADVICE.stream()
                .filter(entry -> cause.contains(entry.getKey()))
                .map(entry -> " (" + entry.getValue() + ")")
                .findFirst()
                .orElse("");
        return new StoreException(
                server + " failed: " + Text.printable(cause.replaceFirst("(?s),? with args beginning.*|\\.\\s*$", ""))
                        + advice,
                null);
    }
}
