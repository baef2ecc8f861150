package dev.ratelimit.internal.match;

import dev.ratelimit.internal.http.IpAddress;
import dev.ratelimit.internal.http.IpRange;
import dev.ratelimit.internal.http.Percent;
import dev.ratelimit.internal.http.RequestPath;
import dev.ratelimit.internal.pattern.Glob;
import dev.ratelimit.internal.pattern.PathPattern;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.RuleSettings;
import dev.ratelimit.internal.rule.UsagePath;
import dev.ratelimit.internal.template.BucketKey;
import dev.ratelimit.internal.template.KeyParts;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.internal.template.PlaceholderValues;
import dev.ratelimit.internal.template.Signature;
import dev.ratelimit.internal.template.Template;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** A request under one variant of its path. It computes each value only when one asks for it. */
final class NormalizedRequest implements PlaceholderValues, Candidates.Subject {

    private static final Comparator<Signature> SHORTEST_FIRST =
            Comparator.comparingInt(signature -> signature.text().length());
    private static final int[] NO_CAPTURES = {};
    private static final Signature NO_SIGNATURE = new Signature("", List.of());

    private final RequestView request;
    private final String rawPath;
    private final RequestPath path;
    private final RuleSettings settings;
    private @Nullable String client;
    private @Nullable List<Signature> signatures;
    private @Nullable RequestPath canonicalPath;

    NormalizedRequest(RequestView request, String rawPath, RequestPath path, RuleSettings settings) {
        this.request = request;
        this.rawPath = rawPath;
        this.path = path;
        this.settings = settings;
    }

    RequestView view() {
        return request;
    }

    RequestPath path() {
        return path;
    }

    @Override
    public String method() {
        return request.method();
    }

    @Override
    public @Nullable IpRange source() {
        IpAddress address = request.address();
        return address == null ? null : new IpRange(address, 128);
    }

    /** Returns this request without the signatures that it has computed, if those name the user. */
    NormalizedRequest forAnotherUser() {
        return signatures != null && settings.signaturesNeedUser()
                ? new NormalizedRequest(request, rawPath, path, settings)
                : this;
    }

    @SuppressWarnings("ReferenceEquality") // Two variants can have the same text.
    boolean isSameVariantAs(NormalizedRequest other) {
        return path == other.path;
    }

    boolean carriesCredential() {
        return request.carriesCredential(CredentialNames.of(settings));
    }

    /** Only the exact spelling counts, since any other might reach a handler that is paid for. */
    boolean asksForUsage() {
        UsagePath usage = settings.usagePath();
        return usage != null
                && rawPath.equals(usage.path())
                && !request.isSupposed()
                && (method().equals("GET") || method().equals("HEAD"));
    }

    boolean onExcludedPath() {
        return isOnAnyOf(settings.excluded());
    }

    boolean isOnAnyOf(List<PathPattern> paths) {
        for (int i = 0; i < paths.size(); i++) {
            if (paths.get(i).matches(path)) {
                return true;
            }
        }
        return false;
    }

    /** Returns the shortest signature that the rule's pattern matches; any signature if it has no pattern. */
    @Nullable
    Signature signatureFor(CompiledRule rule) {
        Glob pattern = rule.conditions().pattern();
        if (pattern == null) {
            return NO_SIGNATURE;
        }
        for (Signature signature : signatures()) {
            if (pattern.match(signature.text()) != null) {
                return signature;
            }
        }
        return null;
    }

    /** Fills in the key of a rule that matches. */
    String key(CompiledRule rule) {
        if (rule.exempt()) {
            return "";
        }
        Signature signature = Objects.requireNonNull(signatureFor(rule));
        Template key = rule.key();
        if (key == null) {
            return signature.part(0, signature.text().length(), standIn());
        }
        Glob pattern = rule.conditions().pattern();
        int[] captures = pattern == null ? NO_CAPTURES : Objects.requireNonNull(pattern.match(signature.text()));
        return BucketKey.of(
                key, new KeyValues(rule), (star, lowered) -> signature.capture(captures, star, standIn(), lowered));
    }

    /** Returns the raw values that a rule's key is made of, by their placeholders' names. */
    Map<String, String> keyValues(CompiledRule rule) {
        Template key = rule.key();
        KeyValues values = new KeyValues(rule);
        return key == null || key.hasCaptures() ? KeyParts.among(rule.reads(), values) : KeyParts.of(key, values);
    }

    List<Signature> signatures() {
        if (signatures == null) {
            List<String> computed = request.signatures();
            List<Signature> all = new ArrayList<>();
            if (computed == null) {
                settings.signatures().forEach(template -> all.add(Signature.of(template, this)));
            } else {
                computed.forEach(text -> all.add(new Signature(text, List.of())));
            }
            all.sort(SHORTEST_FIRST);
            signatures = all;
        }
        return signatures;
    }

    @Override
    public @Nullable String get(Placeholder placeholder) {
        String value = switch (placeholder.kind()) {
            case IP -> client();
            case METHOD -> request.method().equals("HEAD") ? "GET" : request.method();
            case PATH -> path.text();
            default -> request.value(placeholder);
        };
        return value == null || value.isEmpty() ? null : value;
    }

    @Override
    public String standIn() {
        String address = client();
        return BucketKey.STAND_IN + (address == null ? Signature.MISSING : Percent.value(address));
    }

    private RequestPath canonicalPath(Placeholder placeholder) {
        if (canonicalPath == null) {
            String canonical = request.canonicalPath(placeholder, rawPath);
            if (canonical.equals(rawPath)) {
                canonicalPath = path;
            } else {
                List<RequestPath> variants = RequestPath.variants(canonical, path.ignoreCase());
                canonicalPath = variants.get(path.slashOptional() ? 0 : variants.size() - 1);
            }
        }
        return canonicalPath;
    }

    /** Patterns see values as they were sent. A key has them as the handler gets them. */
    private final class KeyValues implements PlaceholderValues {

        private final CompiledRule rule;

        KeyValues(CompiledRule rule) {
            this.rule = rule;
        }

        @Override
        public @Nullable String get(Placeholder placeholder) {
            return switch (placeholder.kind()) {
                case PATH -> canonicalPath(placeholder).text();
                case VAR -> variable(placeholder);
                case HEADER, PARAM, FORM, COOKIE -> canonical(placeholder);
                default -> NormalizedRequest.this.get(placeholder);
            };
        }

        private @Nullable String canonical(Placeholder placeholder) {
            String sent = NormalizedRequest.this.get(placeholder);
            return sent == null ? null : request.canonical(placeholder, sent);
        }

        private @Nullable String variable(Placeholder placeholder) {
            PathPattern pattern = rule.conditions().firstMatching(path);
            if (pattern == null) {
                return canonical(placeholder);
            }
            String value = pattern.extract(canonicalPath(placeholder)).get(placeholder.name());
            if (value == null) {
                value = pattern.extract(path).get(placeholder.name());
            }
            return value == null || value.isEmpty() ? null : value;
        }

        @Override
        public String standIn() {
            return NormalizedRequest.this.standIn();
        }
    }

    private @Nullable String client() {
        if (client == null) {
            IpAddress address = request.address();
            client = address == null ? null : address.client(settings.ipv6Prefix());
        }
        return client;
    }
}
