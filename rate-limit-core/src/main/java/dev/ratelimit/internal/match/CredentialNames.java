package dev.ratelimit.internal.match;

import dev.ratelimit.internal.http.FormText;
import dev.ratelimit.internal.rule.RuleSettings;
import dev.ratelimit.internal.text.LetterCase;
import java.nio.charset.StandardCharsets;
import java.util.Iterator;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Tells by names alone whether a request may hold a credential. No value is read, and no body. */
public final class CredentialNames {

    /** These hold whatever {@code credential-names} says, since a shorter list must not let passwords be guessed without limit. */
    private static final List<String> USUAL =
            List.of("auth", "cookie", "key", "token", "secret", "pass", "credential", "session", "signature", "jwt");

    private static final Set<String> WITHOUT_BODY = Set.of("GET", "HEAD", "OPTIONS");

    private final List<String> configured;

    private CredentialNames(List<String> configured) {
        this.configured = configured;
    }

    public static CredentialNames of(RuleSettings settings) {
        return new CredentialNames(settings.placeholderParser().credentialNames());
    }

    /** Any body may hold a login, whether as a form or as JSON. */
    public boolean foundIn(String method, boolean hasBody, Iterator<String> headerNames, @Nullable String query) {
        return hasBody || !WITHOUT_BODY.contains(method) || areNamed(headerNames, query, true);
    }

    /** Tells whether a request tries no credential of its own choosing: a browser sends its cookies unasked. */
    public boolean isBare(boolean hasBody, Iterator<String> headerNames, @Nullable String query) {
        return !hasBody && !areNamed(headerNames, query, false);
    }

    private boolean areNamed(Iterator<String> headerNames, @Nullable String query, boolean cookiesToo) {
        while (headerNames.hasNext()) {
            String name = headerNames.next();
            if ((cookiesToo || !name.equalsIgnoreCase("Cookie")) && includes(name)) {
                return true;
            }
        }
        return query != null
                && FormText.parse(query, StandardCharsets.UTF_8).keySet().stream()
                        .anyMatch(this::includes);
    }

    private boolean includes(String name) {
        String lower = LetterCase.lowerByNeighbours(name);
        return USUAL.stream().anyMatch(lower::contains) || configured.stream().anyMatch(lower::contains);
    }
}
