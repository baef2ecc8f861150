package dev.ratelimit.spring.internal.actuate.access;

import dev.ratelimit.StoreException;
import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.internal.text.Text;
import jakarta.servlet.http.HttpServletRequest;
import java.security.Principal;
import java.util.Objects;
import java.util.function.BooleanSupplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.jspecify.annotations.Nullable;

/** Logs a write, as a warning, so that the trail outlives the usual level of a production log. */
public final class Audit {

    private static final Log LOG = LogFactory.getLog("dev.ratelimit.audit");

    private final HttpServletRequest request;
    private final String what;
    private final String subject;

    /** Takes a subject that is fit to print, and the words of the action as they were typed. */
    public Audit(HttpServletRequest request, String subject, @Nullable String... words) {
        this.request = request;
        this.subject = subject;
        this.what = Text.printable(Stream.of(words).filter(Objects::nonNull).collect(Collectors.joining(" ")));
    }

    /** Makes the write and logs how it went. One that is refused as a mistake has changed nothing, and leaves no line. */
    public boolean run(BooleanSupplier write) {
        boolean changed;
        try {
            changed = write.getAsBoolean();
        } catch (StoreException e) {
            log("not confirmed by the store");
            throw e;
        }
        log(changed ? "done" : "nothing to do");
        return changed;
    }

    private void log(String outcome) {
        Principal user = request.getUserPrincipal();
        LOG.warn(what + " by " + (user == null ? "no user" : Spelling.quote(user.getName())) + " from "
                + Text.printable(request.getRemoteAddr()) + ", " + outcome + ": " + subject);
    }
}
