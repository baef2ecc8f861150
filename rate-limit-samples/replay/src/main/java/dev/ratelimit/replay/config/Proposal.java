package dev.ratelimit.replay.config;

import dev.ratelimit.internal.config.RuleCompiler;
import dev.ratelimit.internal.config.RuleFile;
import dev.ratelimit.internal.config.SettingsReader;
import dev.ratelimit.internal.http.IpRange;
import dev.ratelimit.internal.http.TrustedProxies;
import dev.ratelimit.internal.match.RuleSet;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.Extensions;
import dev.ratelimit.internal.rule.RuleSettings;
import dev.ratelimit.internal.template.Stage;
import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.internal.text.Text;
import dev.ratelimit.replay.config.ApplicationConfig.Settings;
import dev.ratelimit.replay.console.ReplayException;
import dev.ratelimit.rules.RuleProblem;
import java.math.BigDecimal;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** The rules to try, read and checked as an application would read and check them. */
public final class Proposal {

    /**
     * What the command line says about the application.
     *
     * @param beans the names of its own placeholders, and of its cost and success beans
     */
    public record Application(List<String> profiles, Set<String> beans, Map<String, String> environment) {}

    private final List<RuleProblem> problems = new ArrayList<>();
    private final List<String> notes = new ArrayList<>();
    private final RuleSet ruleSet;
    private final TrustedProxies proxies;
    private Settings configured = Settings.defaults();

    public Proposal(Path file, Application application) {
        byte[] content = ConfigFiles.content(file);
        Map<String, Stage> beans =
                application.beans().stream().collect(Collectors.toMap(name -> name, name -> Stage.AUTHENTICATED));
        Extensions extensions = new Extensions(beans, null, beans, beans, application.beans(), false, false);
        if (file.toString().endsWith(".properties") || YamlOutline.of(content).isConfiguration()) {
            ruleSet = fromConfig(file.toString(), new ConfigFiles(file, content), application, extensions);
        } else {
            RuleSettings settings = new SettingsReader(Map.of(), extensions, problems).settings();
            ruleSet = new RuleSet(settings, fromRuleFile(file, content, settings, List.of()));
            if (!application.profiles().isEmpty()) {
                notes.add("Not applied: --profile, since a rule file has no profiles.");
            }
        }
        ruleSet.warnings().forEach(warning -> notes.add(Text.printable(warning) + "."));
        proxies = checkedProxies(file.toString());
    }

    private TrustedProxies checkedProxies(String origin) {
        if (!TrustedProxies.isHeaderName(clientIpHeader())) {
            problems.add(new RuleProblem(
                    origin,
                    null,
                    null,
                    "rate-limit.client-ip-header: give the name of one header, such as X-Forwarded-For"));
        }
        List<IpRange> ranges = new ArrayList<>();
        for (String range : trustedProxies()) {
            try {
                ranges.add(IpRange.parse(range));
            } catch (IllegalArgumentException e) {
                problems.add(new RuleProblem(origin, null, null, "rate-limit.trusted-proxies: " + e.getMessage()));
            }
        }
        return new TrustedProxies(ranges, clientIpHeader());
    }

    private List<CompiledRule> fromRuleFile(
            Path file, byte[] content, RuleSettings settings, List<CompiledRule> inline) {
        return RuleCompiler.compile(RuleFile.read(content, file.toString(), problems), settings, inline, problems);
    }

    private RuleSet fromConfig(String origin, ConfigFiles files, Application application, Extensions extensions) {
        ApplicationConfig config = new ApplicationConfig(origin, files, application);
        configured = config.settings();
        problems.addAll(config.problems());
        SettingsReader reader = new SettingsReader(configured.section(), extensions, problems);
        RuleSettings settings = reader.settings();
        List<CompiledRule> rules =
                new ArrayList<>(RuleCompiler.compile(reader.inlineRules(), settings, List.of(), problems));
        String location = configured.properties().getRulesFile();
        if (location != null && !location.isBlank()) {
            if (ConfigFiles.remotePrefix(location.strip()) != null) {
                throw new ReplayException(
                        "rate-limit.rules-file is a URL, which replay does not fetch; save the file, and name that");
            }
            Path named = files.locate(location.strip());
            rules.addAll(fromRuleFile(named, ConfigFiles.content(named), settings, rules));
        } else if (rules.isEmpty() && problems.isEmpty()) {
            problems.add(new RuleProblem(origin, null, null, noRules(config.remoteImports())));
        }
        noteSettings(settings.multiplier());
        notes.addAll(config.notes());
        notes.add("Replay does not see annotations, so it also charges requests that a handler frees from a rule.");
        return new RuleSet(settings, rules);
    }

    private static String noRules(Set<String> remoteImports) {
        return "it has no rate-limit.rules or rate-limit.rules-file; if a profile has them, give --profile"
                + (remoteImports.isEmpty()
                        ? ""
                        : "; if they come from " + Spelling.quote(String.join(" or ", remoteImports))
                                + ", which replay does not fetch, save them in a file");
    }

    private void noteSettings(double multiplier) {
        if (!configured.properties().isEnabled() || configured.properties().isShadow()) {
            notes.add("Replay enforces the rules, whatever rate-limit.enabled and rate-limit.shadow say.");
        }
        if (multiplier != 1) {
            notes.add("The limits in force include the multiplier of "
                    + BigDecimal.valueOf(multiplier).stripTrailingZeros().toPlainString() + ".");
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
        return configured.contextPath();
    }

    public long maxKeys() {
        return configured.properties().getMemory().getMaxKeys();
    }

    public TrustedProxies proxies() {
        return proxies;
    }

    public List<String> trustedProxies() {
        return configured.properties().getTrustedProxies().stream()
                .filter(range -> !range.isBlank())
                .toList();
    }

    public String clientIpHeader() {
        return configured.properties().getClientIpHeader();
    }

    /** Returns the pattern of Tomcat's access log, if the configuration sets one. */
    public @Nullable String accessLogPattern() {
        return configured.accessLogPattern().isEmpty() ? null : configured.accessLogPattern();
    }
}
