package dev.ratelimit.spring.internal.usage;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.ratelimit.internal.metering.WindowUsage;
import dev.ratelimit.internal.usage.QuotaOwner;
import dev.ratelimit.spring.UsageRecord;
import dev.ratelimit.spring.internal.config.ExportedUsage;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.BufferedWriter;
import java.io.IOException;
import java.io.OutputStreamWriter;
import java.io.UncheckedIOException;
import java.io.Writer;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.StringJoiner;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.core.Ordered;
import org.springframework.web.servlet.HandlerExceptionResolver;
import org.springframework.web.servlet.ModelAndView;

/** Writes an export as CSV, with a column for each of its keys' placeholders. */
public final class UsageCsv {

    /**
     * Where a spreadsheet would see a formula begin: at the start of a cell, or after what parts cells and rows in one that
     * expects semicolons or tabs, and so does not heed our quotes.
     */
    private static final Pattern FORMULA =
            Pattern.compile("(^|[;\\t\\r\\n])(?=[ \"]{0,256}+[=+@\\-\\uff1d\\uff0b\\uff0d\\uff20])|^(?=[\\t\\r\\n])");

    private static final Pattern NEEDS_QUOTES = Pattern.compile("[,\";\\t\\r\\n]");

    /** The export failed after its first bytes had been sent. */
    private static final class BrokenOff extends RuntimeException {
        private static final long serialVersionUID = 1;

        BrokenOff(RuntimeException cause) {
            super("The export of usage was broken off: " + cause.getMessage(), cause);
        }
    }

    /**
     * Lets that failure reach the server, which then cuts the connection. The application's catch-all handler would end the
     * response as usual, and half an export would pass for a whole one.
     */
    public static final class Abort implements HandlerExceptionResolver, Ordered {
        @Override
        public @Nullable ModelAndView resolveException(
                HttpServletRequest request, HttpServletResponse response, @Nullable Object handler, Exception failure) {
            if (failure instanceof BrokenOff brokenOff) {
                throw brokenOff;
            }
            return null;
        }

        @Override
        public int getOrder() {
            return HIGHEST_PRECEDENCE;
        }
    }

    private final QuotaOwner owner;
    private final List<String> valueNames;

    public UsageCsv(QuotaOwner owner) {
        this.owner = owner;
        this.valueNames = owner.valueNames();
    }

    public void send(Stream<WindowUsage> rows, HttpServletResponse response) {
        response.setContentType("text/csv;charset=UTF-8");
        response.setHeader("Content-Disposition", "attachment; filename=\"usage.csv\"");
        try {
            Writer out = new BufferedWriter(new OutputStreamWriter(response.getOutputStream(), UTF_8));
            List<String> head = new ArrayList<>(List.of("key"));
            valueNames.forEach(name -> head.add("values." + name));
            head.addAll(List.of("period", "windowStartsAt", "windowEndsAt", "limit", "used", "fromCredits", "overage"));
            out.write(head.stream().map(UsageCsv::cell).collect(Collectors.joining(",", "", "\r\n")));
            write(rows.iterator(), out);
        } catch (IOException e) {
            throw new BrokenOff(new UncheckedIOException(e));
        }
    }

    private void write(Iterator<WindowUsage> rows, Writer out) throws IOException {
        try {
            while (rows.hasNext()) {
                out.write(line(new ExportedUsage(owner, rows.next())));
            }
        } catch (RuntimeException e) {
            // For a client that cannot tell a cut connection from the end, as over HTTP/1.0.
            out.write(cell("ERROR: this export is incomplete. " + e.getMessage()) + "\r\n");
            throw new BrokenOff(e);
        } finally {
            out.flush();
        }
    }

    private String line(UsageRecord usage) {
        StringJoiner line = new StringJoiner(",", "", "\r\n").add(cell(usage.key()));
        Map<String, String> values = usage.values();
        valueNames.forEach(name -> line.add(cell(values.getOrDefault(name, ""))));
        Stream.of(
                        usage.period(),
                        usage.windowStartsAt(),
                        usage.windowEndsAt(),
                        usage.limit(),
                        usage.used(),
                        usage.fromCredits(),
                        usage.overage())
                .forEach(field -> line.add(field.toString()));
        return line.toString();
    }

    public static String cell(String text) {
        String inert = FORMULA.matcher(text).replaceAll("$1'");
        return NEEDS_QUOTES.matcher(inert).find() ? '"' + inert.replace("\"", "\"\"") + '"' : inert;
    }
}
