package dev.ratelimit.replay.config;

import dev.ratelimit.internal.config.RuleCompiler;
import dev.ratelimit.internal.config.RuleFile;
import dev.ratelimit.internal.config.SettingsReader;
import dev.ratelimit.internal.match.RuleSet;
import dev.ratelimit.internal.memory.MemoryStore;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.Extensions;
import dev.ratelimit.internal.rule.RuleSettings;
import dev.ratelimit.internal.template.Stage;
import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.internal.text.Text;
import dev.ratelimit.replay.console.ReplayException;
import dev.ratelimit.rules.RuleProblem;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** The rules to try, read and checked as an application would read and check them. */
public final class Proposal {

    /**
     * What the command line says about the application.
     *
     * @param beans the names of its own placeholders, and of its cost and success beans
     */
    public record Application(List<String> profiles, Set<String> beans, Map<String, String> environment) {}

    private static final String PREFIX = "rate-limit.";
    private static final List<String> OF_MATCHING = List.of(
            "rules",
            "policies",
            "signatures",
            "credential-names",
            "multiplier",
            "zone",
            "ipv6-prefix",
            "exclude-paths");
    private static final List<String> READ_HERE = List.of("rules-file", "enabled", "shadow", "memory");

    private final List<RuleProblem> problems = new ArrayList<>();
    private final List<String> notes = new ArrayList<>();
    private final RuleSet ruleSet;
    private String contextPath = "";
    private long maxKeys = MemoryStore.DEFAULT_MAX_KEYS;

    public Proposal(Path file, Application application) {
        byte[] content = content(file);
        List<RuleProblem> asConfig = new ArrayList<>();
        List<FlatProperties> documents = ApplicationConfig.documents(file, content, asConfig);
        Map<String, Stage> beans =
                application.beans().stream().collect(Collectors.toMap(name -> name, name -> Stage.AUTHENTICATED));
        Extensions extensions = new Extensions(beans, null, beans, beans, application.beans(), false, false);
        if (file.toString().endsWith(".properties")
                || documents.stream()
                        .anyMatch(one -> one.has("rate-limit") || one.has("spring") || one.has("server"))) {
            problems.addAll(asConfig);
            ruleSet = fromConfig(
                    file,
                    new ApplicationConfig(file, documents, application.profiles(), application.environment(), problems),
                    extensions);
        } else {
            RuleSettings settings = new SettingsReader(Map.of(), extensions, problems).settings();
            ruleSet = new RuleSet(settings, fromRuleFile(file, content, settings, List.of()));
            if (!application.profiles().isEmpty()) {
                notes.add("Not applied: --profile, since a rule file has no profiles.");
            }
        }
        ruleSet.warnings().forEach(warning -> notes.add(Text.printable(warning) + "."));
    }

    static byte[] content(Path file) {
        try (InputStream in = Files.newInputStream(file)) {
            byte[] content = in.readNBytes(RuleFile.MAX_BYTES + 1);
            if (content.length > RuleFile.MAX_BYTES) {
                throw new IOException("rules take at most 2 MB");
            }
            return content;
        } catch (IOException e) {
            throw new ReplayException("cannot read " + Text.printable(file.toString()), e);
        }
    }

    private List<CompiledRule> fromRuleFile(
            Path file, byte[] content, RuleSettings settings, List<CompiledRule> inline) {
        return RuleCompiler.compile(RuleFile.read(content, file.toString(), problems), settings, inline, problems);
    }

    private RuleSet fromConfig(Path file, ApplicationConfig config, Extensions extensions) {
        Map<String, Object> section = new LinkedHashMap<>();
        for (String key : OF_MATCHING) {
            Object value = config.get(PREFIX + key);
            if (value != null) {
                section.put(key, value);
            }
        }
        SettingsReader reader = new SettingsReader(section, extensions, problems);
        RuleSettings settings = reader.settings();
        List<CompiledRule> rules =
                new ArrayList<>(RuleCompiler.compile(reader.inlineRules(), settings, List.of(), problems));
        String location = config.text(PREFIX + "rules-file", "");
        if (!location.isEmpty()) {
            Path named = locate(location, file);
            rules.addAll(fromRuleFile(named, content(named), settings, rules));
        } else if (rules.isEmpty() && problems.isEmpty()) {
            problems.add(new RuleProblem(
                    file.toString(),
                    null,
                    null,
                    "it has no rate-limit.rules or rate-limit.rules-file; if a profile has them, give --profile"));
        }
        readOtherSettings(config);
        notes.addAll(config.notes());
        notes.add("Replay does not see annotations, so it also charges requests that a handler frees from a rule.");
        return new RuleSet(settings, rules);
    }

    /** The class path is taken to be the configuration's own folder, as it is in src/main/resources. */
    private static Path locate(String location, Path config) {
        if (location.startsWith("classpath:")) {
            String resource = location.replaceFirst("^classpath:/*", "");
            Path above = config.resolveSibling("../" + resource);
            return !Files.exists(config.resolveSibling(resource)) && Files.exists(above)
                    ? above
                    : config.resolveSibling(resource);
        }
        if (!location.startsWith("file:") && location.matches("[a-zA-Z][\\w+.-]+:.*")) {
            throw new ReplayException(
                    "rate-limit.rules-file is a URL, which replay does not fetch; save the file, and name that");
        }
        Path file = Path.of(location.replaceFirst("^file:(//)?", ""));
        return Files.exists(file) ? file : config.resolveSibling(file);
    }

    private void readOtherSettings(ApplicationConfig config) {
        contextPath = config.text("server.servlet.context-path", "");
        String cap = config.text(PREFIX + "memory.max-keys", "").replace("_", "");
        maxKeys = cap.matches("\\d{1,18}") ? Long.parseLong(cap) : maxKeys;
        if (!config.text(PREFIX + "enabled", "true").equalsIgnoreCase("true")
                || !config.text(PREFIX + "shadow", "false").equalsIgnoreCase("false")) {
            notes.add("Replay enforces the rules, whatever rate-limit.enabled and rate-limit.shadow say.");
        }
        String multiplier = config.text(PREFIX + "multiplier", "1");
        if (!multiplier.matches("1(\\.0*)?")) {
            notes.add("Limits and suggestions include the multiplier of " + Text.printable(multiplier) + ".");
        }
        Set<String> read = Stream.concat(OF_MATCHING.stream(), READ_HERE.stream())
                .map(Spelling::fold)
                .collect(Collectors.toSet());
        List<String> others = config.children("rate-limit").stream()
                .filter(key -> !read.contains(Spelling.fold(key)))
                .toList();
        if (!others.isEmpty()) {
            notes.add("Neither applied nor checked, under rate-limit: " + Text.printable(String.join(", ", others))
                    + ".");
        }
    }

    public RuleSet ruleSet() {
        return ruleSet;
    }

    public List<RuleProblem> problems() {
        return problems;
    }

    public List<String> notes() {
        return notes;
    }

    public String contextPath() {
        return contextPath;
    }

    public long maxKeys() {
        return maxKeys;
    }
}
