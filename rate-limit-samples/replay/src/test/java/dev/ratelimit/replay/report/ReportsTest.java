package dev.ratelimit.replay.report;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.internal.text.Keys;
import dev.ratelimit.replay.Run;
import dev.ratelimit.replay.console.Progress;
import dev.ratelimit.replay.log.LogSummary;
import dev.ratelimit.replay.log.Skipped;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ReportsTest {

    private static final String RULES = "- {name: <b>api, limit: 1/1m}";
    private static final byte[] LOG = Run.utf8(Run.line("192.0.2.1", "<script>\u001b[2J", 0, "GET /", 200)
                    .repeat(3) + Run.get(90, "/") + "<img src=x>\u001b[2J\n");

    @TempDir
    Path folder;

    @Test
    void printsTables() {
        assertThat(Run.replay(folder, RULES, LOG).out())
                .startsWith("""
                        4 requests, 2026-01-01 00:00:00 to 2026-01-01 00:01:30 UTC
                        2 allowed (0 under no rule), 2 rejected (50.00%), 1 line skipped

                        """)
                .contains("""

                        Rule    Requests  Rejected  % rejected  Clients  Clients rejected
                        <b>api         4         2      50.00%        2                 1

                        Most rejected clients
                        Rule    Client                  Requests  Rejected
                        <b>api  user=<script>\\u001b[2J         3         2

                        Limits that would have rejected few clients or none for <b>api
                        Paste one into the rule, in place of 1/1m:
                          # To reject no client
                          burst: 3
                          refill: 1/1m

                        Skipped lines
                          standard input:5: it\
                        """)
                .contains("\n    <img src=x>\\u001b[2J\n");
    }

    @Test
    void warningsComeFirstAndWholeAndEachLogIsNamed() {
        String warning = "<i>\u001b" + " long".repeat(100) + " end.";
        String shown = "\\u001b" + " long".repeat(100) + " end.";
        Report report = new Report(
                0,
                0,
                0,
                new Skipped(0, List.of()),
                Timeline.covering(0, 0),
                List.of(),
                List.of(),
                List.of(new LogSummary("<a>\n.log", "<u>%h", 1_200), new LogSummary("-", "Caddy", 0)),
                List.of(warning));

        assertThat(TextReport.of(report))
                .startsWith("Warning: <i>" + shown + "\n\n0 requests\n")
                .endsWith("""
                        Log             Format  Requests
                        <a>\\u000a.log   <u>%h      1,200
                        standard input  Caddy          0
                        """);
        assertThat(HtmlReport.of(report))
                .containsSubsequence(
                        "Warning: &lt;i&gt;" + shown,
                        "No requests",
                        "&lt;a&gt;\\u000a.log",
                        "&lt;u&gt;%h",
                        "standard input",
                        "Caddy")
                .doesNotContain("<i>", "<a>", "<u>");
        Run json = new Run(0, JsonReport.of(report), "");
        assertThat(json.at("warnings.0")).isEqualTo(warning);
        assertThat(json.at("logs.1")).isEqualTo("{name=-, format=Caddy, requests=0}");
    }

    @Test
    void idleRulesTakeOneLine() {
        StringBuilder rules = new StringBuilder("- {name: busy, path: /, limit: 1/1m}\n");
        for (int i = 0; i < 12; i++) {
            rules.append("- {name: <i>%d, path: /%<d, limit: 1/1m, bucket-key: '{header.Plan}'}\n".formatted(i));
        }
        assertThat(Run.replay(folder, rules.toString(), LOG).out())
                .contains("\n12 rules matched no request: <i>0, <i>1, ", "<i>9 and 2 more.\n")
                .containsOnlyOnce("<i>0");
        assertThat(Run.replay(folder, rules.toString(), LOG, "--html").out())
                .contains("12 rules matched no request: ")
                .containsOnlyOnce("&lt;i&gt;0")
                .containsOnlyOnce("<section id=");
        assertThat(Run.replay(folder, rules.toString(), LOG, "--json").at("rules.12.name"))
                .isEqualTo("<i>11");
    }

    @Test
    void saysWhatAnIdlePatternMayLack() {
        String rules = "rate-limit: {signatures: ['{header.Plan}'], rules: [{name: gold, pattern: gold, limit: 1/1m}]}";
        assertThat(Run.replay(folder, rules, LOG).out())
                .contains("gold. The log lacks {header.Plan}, which may be why.");
    }

    @Test
    void showsIpv6AsAnAddressButGivesJsonTheKey() {
        String rules = """
                - {group: a, burst: 0, bucket-key: "{ip}:{path}"}
                - {group: b, burst: 0}
                """;
        byte[] log = Run.utf8(Run.line("2001:db8:0:1::7", "-", 0, "GET /a:b:c", 200)
                + Run.line("192.0.2.1", "1%3A%3A2", 0, "GET /", 200));
        assertThat(List.of(
                        Run.replay(folder, rules, log).out(),
                        Run.replay(folder, rules, log, "--html").out()))
                .allSatisfy(report -> assertThat(report)
                        .contains("2001:db8:0:1::/64:/a%3Ab%3Ac", "ip=2001:db8:0:1::/64", "user=1%253A%253A2"));
        assertThat(Run.replay(folder, rules, log, "--json").at("rules.1.worst.0.key"))
                .isEqualTo("ip=2001%3Adb8%3A0%3A1%3A%3A/64");
    }

    @Test
    void thePageKeepsTextAsTextAndLoadsNothing() {
        assertThat(Run.replay(folder, RULES, LOG, "--html").out())
                .contains(
                        "user=&lt;script&gt;",
                        "&lt;img src=x&gt;",
                        "&lt;b&gt;api",
                        "2026-01-01 00:00:00: 3 requests, 2 rejected")
                .doesNotContain("<script", "<img", "<b>", "<link", "url(", "\u001b");
    }

    @Test
    void writesThePageToAFileButNeverOverALog() {
        Path page = folder.resolve("report.html");
        assertThat(Run.replay(folder, RULES, LOG, "--html", page.toString(), "--json")
                        .number("rejected"))
                .isEqualTo(2);
        assertThat(page).content(StandardCharsets.UTF_8).startsWith("<!DOCTYPE html>");

        String log = Run.write(folder, "access.log", Run.get(0, "/"));
        assertThat(Run.replay(folder, RULES, LOG, "--html", log).out()).contains("<dd class=\"figure \">5</dd>");
        assertThat(Path.of(log)).hasContent(Run.get(0, "/"));
        assertThat(Run.replay(folder, RULES, LOG, "--html", "--json").exit()).isEqualTo(2);
    }

    @Test
    void showsACredentialOnlyAsADigest() {
        Run run = Run.json(folder, "- {burst: 0, bucket-key: '{param.api_key}'}", Run.get(0, "/?api_key=s3cret"));
        assertThat(run.at("rules.0.worst.0.key")).isEqualTo(Keys.digest("s3cret"));
    }

    @Test
    void progressOverwritesItselfAndLeavesNothing() {
        StringWriter terminal = new StringWriter();
        try (Progress progress = new Progress(new PrintWriter(terminal))) {
            progress.reading(65_535);
            progress.reading(65_536);
        }
        assertThat(terminal.toString()).isEqualTo("\r\rReading: 65,536 lines\r" + " ".repeat(21) + "\r");
    }
}
