package dev.ratelimit.internal.rule;

import dev.ratelimit.internal.pattern.PathPattern;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.internal.template.PlaceholderParser;
import dev.ratelimit.internal.template.Stage;
import dev.ratelimit.internal.template.Template;
import dev.ratelimit.internal.text.Spelling;
import java.time.ZoneId;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * What the {@code rate-limit} section of an application's configuration says about matching.
 *
 * @param ownSignatures whether the application chose or computes the signatures
 * @param policies by name, in any letter case
 * @param acceptAnyPolicy whether the application is out of sight, so that any policy might exist
 * @param usagePath where callers ask for their own usage, if they can
 */
public record RuleSettings(
        Extensions extensions,
        PlaceholderParser placeholderParser,
        double multiplier,
        ZoneId zone,
        int ipv6Prefix,
        List<Template> signatures,
        boolean ownSignatures,
        List<PathPattern> excluded,
        Map<String, Policy> policies,
        boolean acceptAnyPolicy,
        @Nullable UsagePath usagePath) {

    public Policy policy(String name) {
        Policy policy = policies.get(name);
        if (policy == null && !acceptAnyPolicy) {
            throw new IllegalArgumentException("no policy is named " + Spelling.quote(name)
                    + " under rate-limit.policies; " + Spelling.suggest(name, policies.keySet()));
        }
        return policy == null || acceptAnyPolicy ? new Policy(name, Plan.NONE) : policy;
    }

    public Template template(String text) {
        return new Template(text, placeholderParser);
    }

    public boolean signaturesNeedUser() {
        Stage computed = extensions().signatures();
        return computed != null
                ? computed == Stage.AUTHENTICATED
                : signatures.stream()
                        .flatMap(one -> one.placeholders().stream())
                        .anyMatch(Placeholder::needsUser);
    }
}
