package dev.ratelimit.replay.report;

import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.text.Text;
import dev.ratelimit.replay.config.Proposal;
import dev.ratelimit.replay.console.TextFormat;
import dev.ratelimit.replay.log.LogSummary;
import dev.ratelimit.replay.log.Skipped;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;

/** The report as tables for a terminal. */
public final class TextReport {

    private final StringBuilder out = new StringBuilder();

    private TextReport() {}

    public static String of(Report report) {
        TextReport text = new TextReport();
        report.warnings().forEach(warning -> text.paragraph("Warning: " + warning));
        text.totals(report);
        text.logs(report.logs());
        text.rules(report.active());
        text.paragraph(report.idle());
        text.bans(report.active());
        text.worst(report.active());
        text.advice(report);
        text.skipped(report.skipped());
        text.notes(report.notes());
        return text.out.toString();
    }

    /** Describes rules that were only checked. */
    public static String of(Proposal proposal) {
        TextReport text = new TextReport();
        List<CompiledRule> rules = proposal.ruleSet().rules();
        text.line(TextFormat.count(rules.size(), "rule") + ", no errors");
        rules.forEach(rule -> text.line(Text.printable("  " + rule.name() + ": " + rule.description())));
        text.notes(proposal.notes());
        return text.out.toString();
    }

    private void totals(Report report) {
        paragraph(TextFormat.count(report.requests(), "request")
                + (report.requests() == 0 ? "" : ", " + report.period()));
        line(TextFormat.number(report.allowed()) + " allowed (" + TextFormat.number(report.unmatched())
                + " under no rule), "
                + TextFormat.number(report.rejected()) + " rejected ("
                + TextFormat.percent(report.rejected(), report.requests())
                + "), " + (report.canBan() ? TextFormat.count(report.bans(), "ban") + ", " : "")
                + TextFormat.count(report.skipped().count(), "line") + " skipped");
    }

    private void logs(List<LogSummary> logs) {
        List<List<String>> rows = logs.stream()
                .map(log -> List.of(TextFormat.logName(log.name()), log.format(), TextFormat.number(log.requests())))
                .toList();
        table("", List.of("Log", "Format", "Requests"), 2, rows);
    }

    private void rules(List<Report.Rule> results) {
        List<List<String>> rows = new ArrayList<>();
        for (Report.Rule result : results) {
            CompiledRule rule = result.rule();
            long requests = result.timeline().requests();
            long rejected = result.timeline().rejected();
            rows.add(
                    rule.exempt()
                            ? List.of(rule.name() + " (exempt)", TextFormat.number(requests), "-", "-", "-", "-")
                            : List.of(
                                    rule.name()
                                            + (rule.shadow() ? " (shadow)" : "")
                                            + (result.lacks().isEmpty() ? "" : " (!)"),
                                    TextFormat.number(requests),
                                    TextFormat.number(rejected),
                                    TextFormat.percent(rejected, requests),
                                    TextFormat.number(result.clients()),
                                    TextFormat.number(result.clientsAffected())));
        }
        table("", List.of("Rule", "Requests", "Rejected", "% rejected", "Clients", "Clients rejected"), 1, rows);
        results.stream()
                .filter(result -> !result.lacks().isEmpty())
                .forEach(result -> line("(!) " + Text.printable(result.rule().name()) + ": " + result.warning()));
    }

    private void bans(List<Report.Rule> results) {
        List<List<String>> rows = results.stream()
                .filter(Report.Rule::canBan)
                .map(result -> List.of(
                        result.rule().name() + (result.rule().shadow() ? " (shadow)" : ""),
                        TextFormat.number(result.bans()),
                        TextFormat.number(result.clientsBanned())))
                .toList();
        table("", List.of("Rule", "Bans", "Clients banned"), 1, rows);
    }

    /** Each option is valid YAML with its comment, indented as the fields of a rule file's rule are. */
    private void advice(Report report) {
        Advice advice = new Advice(report.rules());
        for (Report.Rule result : report.active()) {
            List<Advice.Option> options = advice.options(result);
            if (!options.isEmpty()) {
                paragraph("Limits that would have rejected few clients or none for "
                        + Text.printable(result.rule().name()));
                line(advice.instruction(result.rule()) + ":");
                for (Advice.Option option : options) {
                    line("  # " + option.goal());
                    option.fields().forEach(field -> line("  " + field));
                }
            }
        }
    }

    private void worst(List<Report.Rule> results) {
        List<List<String>> rows = new ArrayList<>();
        for (Report.Rule result : results) {
            for (Report.Client client : result.worst()) {
                rows.add(List.of(
                        result.rule().name(),
                        TextFormat.cut(TextFormat.client(client.key()), 80),
                        TextFormat.number(client.requests()),
                        TextFormat.number(client.rejected())));
            }
        }
        table("Most rejected clients", List.of("Rule", "Client", "Requests", "Rejected"), 2, rows);
        results.stream()
                .filter(result -> !result.shareListed().isEmpty())
                .forEach(result -> line("That is " + result.shareListed() + " rejected clients of "
                        + Text.printable(result.rule().name()) + "."));
    }

    private void skipped(Skipped skipped) {
        if (skipped.count() > 0) {
            line("");
            line(skipped.count() > skipped.first().size() ? "First skipped lines" : "Skipped lines");
            for (Skipped.Example one : skipped.first()) {
                line("  " + TextFormat.logName(one.log()) + ":" + one.number() + ": " + one.reason());
                if (!one.text().isEmpty()) {
                    line("    " + one.text());
                }
            }
        }
    }

    private void notes(List<String> notes) {
        if (!notes.isEmpty()) {
            line("");
            line("Notes");
            notes.forEach(note -> line("  " + note));
        }
    }

    /** The first columns hold text and the rest numbers, which are aligned to the right. */
    private void table(String title, List<String> header, int textColumns, List<List<String>> body) {
        if (body.isEmpty()) {
            return;
        }
        List<List<String>> rows = Stream.concat(Stream.of(header), body.stream())
                .map(row -> row.stream().map(Text::printable).toList())
                .toList();
        int[] widths = new int[header.size()];
        rows.forEach(row ->
                Arrays.setAll(widths, i -> Math.max(widths[i], row.get(i).length())));
        out.append(title.isEmpty() ? "\n" : "\n" + title + "\n");
        for (List<String> row : rows) {
            for (int i = 0; i < widths.length; i++) {
                String padding = " ".repeat(widths[i] - row.get(i).length());
                out.append(i == 0 ? "" : "  ").append(i < textColumns ? row.get(i) + padding : padding + row.get(i));
            }
            out.append('\n');
        }
    }

    private void paragraph(String text) {
        if (!text.isEmpty()) {
            out.append(out.isEmpty() ? "" : "\n");
            line(text);
        }
    }

    private void line(String text) {
        out.append(TextFormat.printableInFull(text)).append('\n');
    }
}
