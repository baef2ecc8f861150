package dev.ratelimit.internal.fleet;

import dev.ratelimit.internal.http.IpAddress;
import dev.ratelimit.internal.http.Percent;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.RuleSettings;
import dev.ratelimit.internal.template.KeyParts;
import dev.ratelimit.internal.template.Lower;
import dev.ratelimit.internal.text.Keys;
import dev.ratelimit.internal.usage.QuotaOwner;
import java.nio.charset.StandardCharsets;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Stream;

/** Tells which keys of the rules in force have a text as one of their values, in any form in which a key holds one. */
public final class KeyQuery implements Predicate<String> {

    private static final int MAX_LENGTH = 4096;

    private final Set<String> values = new LinkedHashSet<>();

    /** The values as keys spell them, by which most keys are passed over without being taken apart. */
    private final List<String> spellings;

    private final List<QuotaOwner> owners;

    /** Its errors never repeat the text, which may be a credential. */
    public KeyQuery(String typed, RuleSettings settings, List<CompiledRule> rules) {
        String text = typed.strip();
        if (text.isEmpty() || text.length() > MAX_LENGTH) {
            throw new IllegalArgumentException("The search, q, must be a name, an address or an API key of 1 to "
                    + MAX_LENGTH + " characters, but has " + text.length());
        }
        for (String plain : List.of(text, Lower.of(text))) {
            values.addAll(List.of(plain, Keys.digest(plain), Keys.digest(Percent.value(plain))));
        }
        values.add(Keys.digest(Percent.value("Bearer " + text)));
        IpAddress address = IpAddress.parse(text);
        if (address != null) {
            values.add(address.client(settings.ipv6Prefix()));
        }
        spellings = values.stream().map(Percent::value).toList();
        owners = QuotaOwner.all(settings, rules);
    }

    @Override
    public boolean test(String key) {
        for (String spelling : spellings) {
            if (key.contains(spelling)) {
                return valueIn(key).isPresent();
            }
        }
        return false;
    }

    /** Returns the text as a key holds it, which for a credential is its digest. */
    public Optional<String> valueIn(String key) {
        return owners.stream()
                .filter(owner -> owner.hasBucket(key))
                .flatMap(owner -> owner.values(key).entrySet().stream())
                .flatMap(KeyQuery::parts)
                .filter(values::contains)
                .findFirst();
    }

    /** What a pattern captured may be several values, and may still have the label of a choice before it. */
    private static Stream<String> parts(Map.Entry<String, String> value) {
        Stream<String> parts = value.getKey().equals(KeyParts.WHOLE_KEY)
                ? Stream.of(value.getValue().split("%?:", -1)).map(part -> Percent.decode(part, StandardCharsets.UTF_8))
                : Stream.of(value.getValue());
        return parts.flatMap(part -> Stream.of(part, part.replaceFirst("^(user|ip)=", "")));
    }
}
