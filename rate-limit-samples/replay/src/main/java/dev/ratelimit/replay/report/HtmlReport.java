package dev.ratelimit.replay.report;

import dev.ratelimit.internal.text.Text;
import dev.ratelimit.replay.console.TextFormat;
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

    private HtmlReport() {}

    public static String of(Report report) {
        HtmlReport page = new HtmlReport();
        page.totals(report);
        page.overview(report.rules());
        for (int i = 0; i < report.rules().size(); i++) {
            page.rule(i, report.rules().get(i));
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
            report.notes()
                    .forEach(note -> out.append("<li>").append(escape(note)).append("</li>"));
            out.append("</ul>");
        }
        out.append("</section>\n");
    }

    private void overview(List<Report.Rule> results) {
        out.append("<section>");
        startTable("Rule", "Requests", "Rejected", "Share", "Clients", "Affected");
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
                cells(TextFormat.number(timeline.requests()), "-", "-", "-", "-");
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
        out.append("</table></div></section>\n");
    }

    private void rule(int index, Report.Rule result) {
        out.append("<section id=\"rule-")
                .append(index)
                .append("\"><h2>")
                .append(text(result.rule().name()));
        badges(result);
        out.append("</h2>");
        element("p", "muted", result.rule().description());
        if (!result.lacks().isEmpty()) {
            element("p", "warning", result.warning());
        }
        if (result.timeline().requests() == 0) {
            element("p", "", "No request matched.");
        } else if (result.canBan()) {
            element(
                    "p",
                    "",
                    TextFormat.count(result.bans(), "ban") + " of " + TextFormat.count(result.clientsBanned(), "client")
                            + ".");
        }
        out.append(TimelineChart.of(result.timeline())).append("<div class=\"pair\">");
        if (!result.bursts().isEmpty()) {
            startTable("To let clients through", "99%", "99.9%", "All");
            for (Report.Burst burst : result.bursts()) {
                row(
                        TextFormat.capacity(burst.limit()) + " (now " + burst.limit() + ")",
                        TextFormat.burst(burst.for99()),
                        TextFormat.burst(burst.for999()),
                        TextFormat.burst(burst.forAll()));
            }
            out.append("</table></div>");
        }
        if (!result.worst().isEmpty()) {
            startTable("Worst hit", "Requests", "Rejected");
            result.worst()
                    .forEach(client -> row(
                            client.key(), TextFormat.number(client.requests()), TextFormat.number(client.rejected())));
            out.append("</table></div>");
        }
        out.append("</div></section>\n");
    }

    private void skipped(Skipped skipped) {
        if (skipped.count() > 0) {
            out.append("<section>");
            element("h2", "", TextFormat.count(skipped.count(), "line") + " skipped");
            for (Skipped.Example line : skipped.first()) {
                element("p", "", line.log() + ":" + line.number() + ": " + line.reason());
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

    private void startTable(String... header) {
        out.append("<div class=\"table\"><table><tr>");
        for (String cell : header) {
            element("th", "", cell);
        }
        out.append("</tr>");
    }

    private void row(String... cells) {
        out.append("<tr>");
        cells(cells);
        out.append("</tr>");
    }

    private void cells(String... cells) {
        for (String cell : cells) {
            element("td", "", cell);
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
        return escape(Text.printable(raw));
    }

    private static String escape(String text) {
        return text.replace("&", "&amp;")
                .replace("<", "&lt;")
                .replace(">", "&gt;")
                .replace("\"", "&quot;");
    }
}
