package dev.ratelimit.replay;

import dev.ratelimit.internal.template.Stage;
import dev.ratelimit.internal.text.Text;
import dev.ratelimit.replay.config.Proposal;
import dev.ratelimit.replay.console.Progress;
import dev.ratelimit.replay.console.ReplayException;
import dev.ratelimit.replay.console.TextFormat;
import dev.ratelimit.replay.log.LogFormats;
import dev.ratelimit.replay.log.LogReader;
import dev.ratelimit.replay.report.HtmlReport;
import dev.ratelimit.replay.report.JsonReport;
import dev.ratelimit.replay.report.Report;
import dev.ratelimit.replay.report.TextReport;
import dev.ratelimit.replay.simulation.Simulation;
import dev.ratelimit.replay.simulation.SortedRequests;
import dev.ratelimit.rules.RuleProblem;
import java.io.FileDescriptor;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.PrintWriter;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.Stack;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.IParameterConsumer;
import picocli.CommandLine.Model.ArgSpec;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The command line. */
@Command(
        name = "replay",
        description =
                "Shows whom rate limit rules would have rejected, by replaying access logs. With no log, checks the rules.",
        sortOptions = false,
        sortSynopsis = false,
        usageHelpWidth = 100,
        exitCodeListHeading = "%nExit codes:%n",
        exitCodeList = {"0:Done, whatever was rejected", "1:An error in the rules, or no readable log", "2:Wrong usage"
        })
final class ReplayCommand implements Callable<Integer> {

    /** What surrounds the process. */
    record Surroundings(
            InputStream in, PrintWriter out, PrintWriter err, Map<String, String> environment, boolean terminal) {}

    private static final String STANDARD_STREAM = "-";

    @Option(
            names = "--rules",
            required = true,
            paramLabel = "FILE",
            description = "A rule file, application.yml or application.properties.")
    private @Nullable Path rules;

    @Option(names = "--json", description = "Print JSON in place of tables.")
    private boolean json;

    @Option(
            names = "--html",
            arity = "0..1",
            paramLabel = "FILE.html",
            parameterConsumer = PageName.class,
            description = "Write a page with timelines, to this file or else to standard output.")
    private @Nullable String html;

    @Option(names = "--profile", split = ",", paramLabel = "NAME", description = "The active Spring profiles.")
    private List<String> profiles = new ArrayList<>();

    @Option(
            names = "--format",
            paramLabel = "PATTERN",
            description =
                    "The Tomcat, Apache or nginx pattern of logs of your own design. Default: recognize each log.")
    private @Nullable String pattern;

    @Option(
            names = "--field",
            paramLabel = "WHAT=FIELD",
            description = "Where JSON lines keep the time, ip, method, path, query, request, status, user, host, or a"
                    + " placeholder such as header.X-Api-Key. Dots lead into nested objects.")
    private Map<String, String> fields = new LinkedHashMap<>();

    @Option(
            names = "--bean",
            split = ",",
            paramLabel = "NAME",
            description = "The application's own placeholders, and its cost, success and limit beans.")
    private Set<String> beans = new LinkedHashSet<>();

    @Option(
            names = "--context-path",
            paramLabel = "PATH",
            description = "A prefix of the logged paths that the rules do not see.")
    private @Nullable String contextPath;

    @Option(
            names = "--spring-security",
            description = "Charge the rules that read the user after the others, as behind Spring Security.")
    private boolean springSecurity;

    @Option(
            names = {"-h", "--help"},
            usageHelp = true,
            description = "Show this help.")
    boolean help;

    @Option(
            names = {"-V", "--version"},
            versionHelp = true,
            description = "Show the version.")
    boolean version;

    @Parameters(
            paramLabel = "LOG",
            description =
                    "Logs of servers, proxies and load balancers, gzipped or not, in any order; - is standard input.")
    private List<String> logs = new ArrayList<>();

    private final Surroundings surroundings;

    private ReplayCommand(Surroundings surroundings) {
        this.surroundings = surroundings;
    }

    public static void main(String[] args) {
        System.exit(run(
                new Surroundings(
                        System.in,
                        utf8(FileDescriptor.out),
                        utf8(FileDescriptor.err),
                        System.getenv(),
                        Progress.standardErrorIsTerminal()),
                args));
    }

    static int run(Surroundings surroundings, String... args) {
        CommandLine command = new CommandLine(new ReplayCommand(surroundings))
                .setOut(surroundings.out())
                .setErr(surroundings.err())
                .setExpandAtFiles(false);
        command.getCommandSpec()
                .version("replay " + ReplayCommand.class.getPackage().getImplementationVersion());
        return command.execute(args);
    }

    private static PrintWriter utf8(FileDescriptor stream) {
        return new PrintWriter(new FileOutputStream(stream), true, StandardCharsets.UTF_8);
    }

    @Override
    public Integer call() {
        if (html != null && logs.isEmpty()) {
            return fail(CommandLine.ExitCode.USAGE, "--html needs a log to replay");
        }
        if (json && STANDARD_STREAM.equals(html)) {
            return fail(CommandLine.ExitCode.USAGE, "--json and --html cannot both print; write --html FILE.html");
        }
        LogFormats format;
        try {
            format = new LogFormats(fields, beans, pattern);
        } catch (IllegalArgumentException e) {
            return fail(CommandLine.ExitCode.USAGE, e.getMessage());
        }
        try {
            Proposal proposal = new Proposal(
                    Objects.requireNonNull(rules),
                    new Proposal.Application(profiles, beans, surroundings.environment()));
            return logs.isEmpty() || !proposal.problems().isEmpty() ? check(proposal) : write(replay(proposal, format));
        } catch (ReplayException | InvalidPathException e) {
            return fail(CommandLine.ExitCode.SOFTWARE, e.getMessage());
        } catch (OutOfMemoryError e) {
            return fail(
                    CommandLine.ExitCode.SOFTWARE,
                    "the buckets in use at one time do not fit in the heap; raise it, as in java -Xmx4g -jar replay.jar");
        }
    }

    private int check(Proposal proposal) {
        List<RuleProblem> problems = proposal.problems();
        if (json || problems.isEmpty()) {
            print(json ? JsonReport.of(proposal) : TextReport.of(proposal));
        }
        if (problems.isEmpty()) {
            return CommandLine.ExitCode.OK;
        }
        problems.forEach(surroundings.err()::println);
        boolean maybeBean = problems.stream()
                .map(RuleProblem::message)
                .anyMatch(text -> text.contains("unknown placeholder") || text.contains(" bean "));
        return fail(
                CommandLine.ExitCode.SOFTWARE,
                TextFormat.count(problems.size(), "error") + " in the rules"
                        + (maybeBean ? "; name the application's own placeholders and beans with --bean" : ""));
    }

    private Report replay(Proposal proposal, LogFormats format) {
        // Found now, rather than after minutes of reading.
        for (String log : logs) {
            if (!log.equals(STANDARD_STREAM) && Files.notExists(Path.of(log))) {
                throw new ReplayException("cannot read " + Text.printable(log), new NoSuchFileException(log));
            }
        }
        String prefix =
                ("/" + (contextPath == null ? proposal.contextPath() : contextPath)).replaceAll("^/(?=/)|/+$", "");
        Stage firstStage = springSecurity ? Stage.ANONYMOUS : Stage.AUTHENTICATED;
        try (Progress progress = new Progress(surroundings.terminal() ? surroundings.err() : null);
                SortedRequests requests = new SortedRequests(proposal, prefix, firstStage)) {
            LogReader reader = new LogReader(format, proposal.accessLogPattern(), progress);
            for (String log : logs) {
                // A channel's stream would seek, which a named pipe refuses.
                try (InputStream in = log.equals(STANDARD_STREAM) ? surroundings.in() : new FileInputStream(log)) {
                    reader.read(log, in, requests::add);
                } catch (IOException e) {
                    throw new ReplayException("cannot read " + Text.printable(log), e);
                }
            }
            return new Simulation(proposal, requests).run(reader, progress);
        }
    }

    private int write(Report report) {
        if (STANDARD_STREAM.equals(html)) {
            print(HtmlReport.of(report));
        } else {
            print(json ? JsonReport.of(report) : TextReport.of(report));
            if (html != null) {
                try {
                    Files.writeString(Path.of(html), HtmlReport.of(report));
                } catch (IOException e) {
                    throw new ReplayException("cannot write " + Text.printable(html), e);
                }
            }
        }
        return report.requests() == 0 && report.skipped().count() > 0
                ? fail(
                        CommandLine.ExitCode.SOFTWARE,
                        "no line is a request; of the first, "
                                + report.skipped().first().get(0).reason())
                : CommandLine.ExitCode.OK;
    }

    private void print(String text) {
        surroundings.out().print(text);
        if (surroundings.out().checkError()) {
            throw new ReplayException("cannot write to standard output");
        }
    }

    private int fail(int code, @Nullable String message) {
        surroundings.err().println("replay: " + message);
        return code;
    }

    /** Takes the next argument only if it names a page, so that {@code --html access.log} never overwrites the log. */
    static final class PageName implements IParameterConsumer {
        @Override
        public void consumeParameters(Stack<String> args, ArgSpec option, CommandSpec command) {
            boolean named = !args.isEmpty() && args.peek().matches("(?is)[^-].*\\.html?");
            option.setValue(named ? args.pop() : STANDARD_STREAM);
        }
    }
}
