package dev.ratelimit.replay.report;

import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.text.Text;
import dev.ratelimit.replay.config.Proposal;
import dev.ratelimit.replay.console.TextFormat;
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
        text.totals(report);
        text.rules(report.rules());
        text.bans(report.rules());
        text.bursts(report.rules());
        text.worst(report.rules());
        text.skipped(report.skipped());
        text.notes(report.notes());
        return text.out.toString();
    }

    /** Describes rules that were only checked. */
    public static String of(Proposal proposal) {
        TextReport text = new TextReport();
        List<CompiledRule> rules = proposal.ruleSet().rules();
        text.line(TextFormat.count(rules.size(), "rule") + ", no errors");
        rules.forEach(rule -> text.line("  " + rule.name() + ": " + rule.description()));
        text.notes(proposal.notes());
        return text.out.toString();
    }

    private void totals(Report report) {
        line(TextFormat.count(report.requests(), "request") + (report.requests() == 0 ? "" : ", " + report.period()));
        line(TextFormat.number(report.allowed()) + " allowed (" + TextFormat.number(report.unmatched())
                + " under no rule), "
                + TextFormat.number(report.rejected()) + " rejected ("
                + TextFormat.percent(report.rejected(), report.requests())
                + "), " + (report.canBan() ? TextFormat.count(report.bans(), "ban") + ", " : "")
                + TextFormat.count(report.skipped().count(), "line") + " skipped");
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
        table("", List.of("Rule", "Requests", "Rejected", "Share", "Clients", "Affected"), 1, rows);
        results.stream()
                .filter(result -> !result.lacks().isEmpty())
                .forEach(result -> line("(!) " + result.rule().name() + ": " + result.warning()));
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

    private void bursts(List<Report.Rule> results) {
        List<List<String>> rows = new ArrayList<>();
        for (Report.Rule result : results) {
            for (Report.Burst burst : result.bursts()) {
                rows.add(List.of(
                        result.rule().name(),
                        burst.limit().toString(),
                        TextFormat.capacity(burst.limit()),
                        TextFormat.burst(burst.for99()),
                        TextFormat.burst(burst.for999()),
                        TextFormat.burst(burst.forAll())));
            }
        }
        table(
                "What would have let this share of the clients through",
                List.of("Rule", "Now", "Set", "99%", "99.9%", "All"),
                3,
                rows);
    }

    private void worst(List<Report.Rule> results) {
        List<List<String>> rows = new ArrayList<>();
        for (Report.Rule result : results) {
            for (Report.Client client : result.worst()) {
                rows.add(List.of(
                        result.rule().name(),
                        TextFormat.cut(client.key(), 80),
                        TextFormat.number(client.requests()),
                        TextFormat.number(client.rejected())));
            }
        }
        table("Worst hit", List.of("Rule", "Client", "Requests", "Rejected"), 2, rows);
    }

    private void skipped(Skipped skipped) {
        if (skipped.count() > 0) {
            line("");
            line(skipped.count() > skipped.first().size() ? "First skipped lines" : "Skipped lines");
            for (Skipped.Example one : skipped.first()) {
                line("  " + one.log() + ":" + one.number() + ": " + one.reason());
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
            notes.forEach(note -> out.append("  ").append(note).append('\n'));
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

    private void line(String text) {
        out.append(Text.printable(text)).append('\n');
    }
}
