package dev.ratelimit.testing;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.internal.config.RuleCompiler;
import dev.ratelimit.internal.config.SettingsReader;
import dev.ratelimit.internal.http.IpAddress;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.match.Matches;
import dev.ratelimit.internal.match.RequestView;
import dev.ratelimit.internal.match.RuleSet;
import dev.ratelimit.internal.rule.Extensions;
import dev.ratelimit.internal.rule.RuleSettings;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.rules.RuleProblem;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.yaml.snakeyaml.Yaml;

/** Builds rule sets from the text of a {@code rate-limit} section, and requests to try them on. */
public final class Rules {

    public record Request(String method, String rawPath, IpAddress address, Map<String, String> values)
            implements RequestView {

        public Request with(String placeholder, String value) {
            Map<String, String> more = new HashMap<>(values);
            more.put(placeholder, value);
            return new Request(method, rawPath, address, more);
        }

        public Request from(String ip) {
            return new Request(method, rawPath, IpAddress.parse(ip), values);
        }

        @Override
        public String value(Placeholder placeholder) {
            return values.get(placeholder.toString());
        }
    }

    private Rules() {}

    public static Request get(String path) {
        return request("GET", path);
    }

    public static Request request(String method, String path) {
        return new Request(method, path, IpAddress.parse("192.0.2.7"), Map.of());
    }

    public static RuleSet of(String section) {
        List<RuleProblem> problems = new ArrayList<>();
        RuleSet rules = read(section, problems);
        assertThat(problems).isEmpty();
        return rules;
    }

    public static RuleSet read(String section, List<RuleProblem> problems) {
        SettingsReader reader = new SettingsReader(new Yaml().load(section), Extensions.NONE, problems);
        RuleSettings settings = reader.settings();
        return new RuleSet(settings, RuleCompiler.compile(reader.inlineRules(), settings, List.of(), problems));
    }

    public static List<String> names(List<Match> matches) {
        return matches.stream().map(match -> match.rule().name()).toList();
    }

    public static List<Match> added(Matches before, Matches after) {
        return after.all().stream()
                .filter(match -> !before.all().contains(match))
                .toList();
    }

    public static List<String> keys(RuleSet rules, Request request) {
        return rules.match(request).stream()
                .flatMap(match -> match.budgets().stream().map(match::bucketKey))
                .toList();
    }
}
