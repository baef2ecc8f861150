package dev.ratelimit.replay.report;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.internal.text.Keys;
import dev.ratelimit.replay.Run;
import dev.ratelimit.replay.console.Progress;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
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
        assertThat(Run.replay(folder, RULES, LOG).out()).isEqualTo("""
                4 requests, 2026-01-01 00:00:00 to 2026-01-01 00:01:30 UTC
                2 allowed (0 under no rule), 2 rejected (50.00%), 1 line skipped

                Rule    Requests  Rejected   Share  Clients  Affected
                <b>api         4         2  50.00%        2         1

                What would have let this share of the clients through
                Rule    Now   Set    99%  99.9%  All
                <b>api  1/1m  burst    3      3    3

                Worst hit
                Rule    Client                  Requests  Rejected
                <b>api  user=<script>\\u001b[2J         3         2

                Skipped lines
                  -:5: it is not in the common or combined log format, nor JSON
                    <img src=x>\\u001b[2J
                """);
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
