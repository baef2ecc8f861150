package dev.ratelimit.replay.report;

import dev.ratelimit.internal.text.Text;
import dev.ratelimit.replay.console.TextFormat;
import dev.ratelimit.replay.log.LogSummary;
import dev.ratelimit.replay.log.Skipped;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Objects;

/** The report as one page that runs no script and loads nothing. */
public final class HtmlReport {

    private final StringBuilder out = new StringBuilder();
    private List<String> columns = List.of();

    private HtmlReport() {}

    public static String of(Report report) {
        HtmlReport page = new HtmlReport();
        report.warnings().forEach(warning -> page.element("p", "warning first", "Warning: " + warning));
        page.totals(report);
        page.logs(report.logs());
        List<Report.Rule> active = report.active();
        page.overview(active, report.idle());
        Advice advice = new Advice(report.rules());
        for (int i = 0; i < active.size(); i++) {
            page.rule(i, active.get(i), advice);
        }
        page.skipped(report.skipped());
        try (InputStream template = Objects.requireNonNull(HtmlReport.class.getResourceAsStream("report.html"))) {
            return new String(template.readAllBytes(), StandardCharsets.UTF_8).replace("<!-- report -->", page.out);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private void totals(Report report) {
        element("p", "muted", report.requests() == 0 ? "No requests" : report.period());
        out.append("<section><dl>");
        figure("Requests", "", report.requests(), TextFormat.number(report.unmatched()) + " under no rule");
        figure("Allowed", "", report.allowed(), TextFormat.percent(report.allowed(), report.requests()));
        figure(
                "Rejected",
                report.rejected() > 0 ? "bad" : "",
                report.rejected(),
                TextFormat.percent(report.rejected(), report.requests()));
        if (report.canBan()) {
            figure("Bans", report.bans() > 0 ? "bad" : "", report.bans(), "");
        }
        figure(
                "Lines skipped",
                "",
                report.skipped().count(),
                report.skipped().count() > 0 ? "see the end of the page" : "");
        out.append("</dl>").append(TimelineChart.of(report.timeline()));
        if (!report.notes().isEmpty()) {
            out.append("<ul class=\"muted\">");
            report.notes().forEach(note -> element("li", "", note));
            out.append("</ul>");
        }
        out.append("</section>\n");
    }

    private void logs(List<LogSummary> logs) {
        if (!logs.isEmpty()) {
            out.append("<section>");
            startTable("logs", "Log", "Format", "Requests");
            logs.forEach(log -> row(TextFormat.logName(log.name()), log.format(), TextFormat.number(log.requests())));
            out.append("</table></section>\n");
        }
    }

    private void overview(List<Report.Rule> results, String idle) {
        if (results.isEmpty() && idle.isEmpty()) {
            return;
        }
        out.append("<section>");
        if (!results.isEmpty()) {
            figuresByRule(results);
        }
        if (!idle.isEmpty()) {
            element("p", "idle muted", idle);
        }
        out.append("</section>\n");
    }

    private void figuresByRule(List<Report.Rule> results) {
        startTable("rules", "Rule", "Requests", "Rejected", "% rejected", "Clients", "Clients rejected");
        for (int i = 0; i < results.size(); i++) {
            Report.Rule result = results.get(i);
            Timeline timeline = result.timeline();
            out.append("<tr><td><a href=\"#rule-")
                    .append(i)
                    .append("\">")
                    .append(text(result.rule().name()))
                    .append("</a>");
            badges(result);
            out.append("</td>");
            if (result.rule().exempt()) {
                cells(TextFormat.number(timeline.requests()), "", "", "", "");
            } else {
                cells(
                        TextFormat.number(timeline.requests()),
                        TextFormat.number(timeline.rejected()),
                        TextFormat.percent(timeline.rejected(), timeline.requests()),
                        TextFormat.number(result.clients()),
                        TextFormat.number(result.clientsAffected()));
            }
            out.append("</tr>");
        }
        out.append("</table>");
    }

    private void rule(int index, Report.Rule result, Advice advice) {
        out.append("<section id=\"rule-")
                .append(index)
                .append("\"><h2>")
                .append(text(result.rule().name()));
        badges(result);
        out.append("</h2>");
        element("p", "muted", Text.printable(result.rule().description()));
        if (!result.lacks().isEmpty()) {
            element("p", "warning", result.warning());
        }
        if (result.canBan()) {
            element(
                    "p",
                    "",
                    TextFormat.count(result.bans(), "ban") + " of " + TextFormat.count(result.clientsBanned(), "client")
                            + ".");
        }
        out.append(TimelineChart.of(result.timeline())).append("<div class=\"pair\">");
        if (!result.worst().isEmpty()) {
            startTable(
                    "clients",
                    "Most rejected clients" + (result.shareListed().isEmpty() ? "" : " (" + result.shareListed() + ")"),
                    "Requests",
                    "Rejected");
            for (Report.Client client : result.worst()) {
                row(
                        TextFormat.client(client.key()),
                        TextFormat.number(client.requests()),
                        TextFormat.number(client.rejected()));
            }
            out.append("</table>");
        }
        List<Advice.Option> options = advice.options(result);
        if (!options.isEmpty()) {
            out.append("<div>");
            element("h3", "", "Limits that would have rejected few clients or none");
            element("p", "muted", advice.instruction(result.rule()) + ".");
            options.forEach(this::option);
            out.append("</div>");
        }
        out.append("</div></section>\n");
    }

    private void option(Advice.Option option) {
        element("p", "", option.goal());
        out.append("<pre class=\"fields\">")
                .append(escape(String.join("\n", option.fields())))
                .append("</pre>");
    }

    private void skipped(Skipped skipped) {
        if (skipped.count() > 0) {
            out.append("<section>");
            element("h2", "", TextFormat.count(skipped.count(), "line") + " skipped");
            for (Skipped.Example line : skipped.first()) {
                element("p", "", TextFormat.logName(line.log()) + ":" + line.number() + ": " + line.reason());
                element("pre", "", line.text());
            }
            out.append("</section>\n");
        }
    }

    private void badges(Report.Rule result) {
        if (result.rule().exempt() || result.rule().shadow()) {
            element("span", "badge", result.rule().exempt() ? "exempt" : "shadow");
        }
        if (!result.lacks().isEmpty()) {
            element("span", "badge warning", "log lacks data");
        }
    }

    private void figure(String label, String style, long value, String detail) {
        out.append("<div>");
        element("dt", "muted", label);
        element("dd", "figure " + style, TextFormat.number(value));
        element("dd", "muted", detail);
        out.append("</div>");
    }

    private void startTable(String style, String... header) {
        columns = List.of(header);
        out.append("<table class=\"").append(style).append("\"><tr>");
        for (String cell : header) {
            element("th", "", cell);
        }
        out.append("</tr>");
    }

    private void row(String name, String... cells) {
        out.append("<tr>");
        element("td", "", name);
        cells(cells);
        out.append("</tr>");
    }

    /** Writes the cells after a row's first. Each has its column's name, for a screen too narrow for columns. */
    private void cells(String... cells) {
        for (int i = 0; i < cells.length; i++) {
            out.append("<td data-column=\"")
                    .append(columns.get(i + 1))
                    .append("\">")
                    .append(text(cells[i]))
                    .append("</td>");
        }
    }

    private void element(String tag, String style, String content) {
        out.append('<')
                .append(tag)
                .append(style.isEmpty() ? "" : " class=\"" + style + "\"")
                .append('>');
        out.append(text(content)).append("</").append(tag).append('>');
    }

    private static String text(String raw) {
        return escape(TextFormat.printableInFull(raw));
    }

    private static String escape(String text) {
        return text.replace("&", "&amp;")
                .replace("<", "&lt;")
                .replace(">", "&gt;")
                .replace("\"", "&quot;");
    }
}
