package dev.ratelimit.spring.internal.actuate;

import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.text.LetterCase;
import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.internal.usage.UsageExport;
import dev.ratelimit.spring.UsageRecord;
import dev.ratelimit.spring.internal.config.ExportedUsage;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import dev.ratelimit.spring.internal.usage.UsageCsv;
import jakarta.servlet.http.HttpServletResponse;
import java.time.Instant;
import java.time.OffsetDateTime;
import java.time.format.DateTimeParseException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Answers {@code GET usage}: a page as JSON, or everything as CSV. */
final class UsageView {

    private static final List<String> PARAMETERS = List.of("name", "at", "cursor", "format");

    private final RuleRegistry registry;
    private final Limiter limiter;

    UsageView(RuleRegistry registry, Limiter limiter) {
        this.registry = registry;
        this.limiter = limiter;
    }

    /** Returns the page; or null, having written the CSV to the response. */
    @Nullable
    Fields answer(String query, HttpServletResponse response) {
        Parameters given = new Parameters(query, PARAMETERS);
        String name = given.single("name", "");
        if (name.isEmpty()) {
            throw new IllegalArgumentException("Give the name of a rule or policy that has keep-usage");
        }
        UsageExport export = registry.current().usageOf(name, limiter);
        Instant at = given.has("at") ? instant(given.single("at", "")) : null;
        String cursor = given.has("cursor") ? given.single("cursor", "") : null;
        String format = LetterCase.lower(given.single("format", "json"));
        if (format.equals("json")) {
            UsageExport.Page page = export.page(at, cursor);
            return new Fields()
                    .with(
                            "usage",
                            page.rows().stream()
                                    .map(row -> describe(new ExportedUsage(export.owner(), row)))
                                    .toList())
                    .with("next", page.next());
        }
        if (!format.equals("csv") || cursor != null) {
            throw new IllegalArgumentException(
                    format.equals("csv")
                            ? "The CSV holds every record, and takes no cursor"
                            : Spelling.quote(format) + " is not a format; ask for json or csv");
        }
        new UsageCsv(export.owner()).send(export.stream(at == null ? limiter.now() : at), response);
        return null;
    }

    /** A day alone is refused, since whose midnight it meant would decide which month is billed. */
    private static Instant instant(String text) {
        try {
            // A + that was not encoded arrives as a space.
            return OffsetDateTime.parse(text.replace(' ', '+')).toInstant();
        } catch (DateTimeParseException e) {
            throw new IllegalArgumentException(
                    "'at' must be a time with its offset, such as 2030-01-15T00:00:00Z, but is " + Spelling.quote(text),
                    e);
        }
    }

    private static Fields describe(UsageRecord usage) {
        return new Fields()
                .with("key", usage.key())
                .with("values", usage.values())
                .with("period", usage.period())
                .with("windowStartsAt", usage.windowStartsAt())
                .with("windowEndsAt", usage.windowEndsAt())
                .with("limit", usage.limit())
                .with("used", usage.used())
                .with("fromCredits", usage.fromCredits())
                .with("overage", usage.overage());
    }
}
