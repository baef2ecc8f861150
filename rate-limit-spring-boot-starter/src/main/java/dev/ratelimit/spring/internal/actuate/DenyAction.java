package dev.ratelimit.spring.internal.actuate;

import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.fleet.Directive;
import dev.ratelimit.internal.fleet.Fleet;
import dev.ratelimit.internal.http.IpAddress;
import dev.ratelimit.internal.http.IpRange;
import dev.ratelimit.internal.rule.Conditions;
import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.spring.internal.actuate.access.Audit;
import dev.ratelimit.spring.internal.web.request.ClientAddresses;
import jakarta.servlet.http.HttpServletRequest;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.StringTokenizer;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Denies ranges of addresses on every instance for a time, or lets them back in. */
record DenyAction(Fleet fleet, Supplier<ClientAddresses> addresses) {

    private static final int MAX_RANGES = 10_000;
    private static final int WIDEST_IPV4 = 8;
    private static final int WIDEST_IPV6 = 16;
    private static final List<IpRange> LOOPBACK = List.of(IpRange.parse("127.0.0.0/8"), IpRange.parse("::1"));

    Fields deny(@Nullable String ips, @Nullable String duration, @Nullable String force, HttpServletRequest request) {
        List<IpRange> ranges = ranges("deny", ips);
        long micros = Micros.of(Typed.duration("deny", duration, RuleAction.LONGEST));
        boolean forced = isForced(force);
        if (!forced) {
            checkHarmless(ranges, request);
        }
        return answer(
                ranges,
                new Audit(request, Conditions.join(ranges), "deny", duration, forced ? "with force" : null).run(() -> {
                    fleet.refresh();
                    long until = fleet.now() + micros;
                    List<Directive> denials = ranges.stream()
                            .map(range -> new Directive(Directive.Kind.DENY, range.toString(), 1, until))
                            .toList();
                    long all = Stream.concat(denials.stream(), denials())
                            .map(Directive::subject)
                            .distinct()
                            .count();
                    if (all > MAX_RANGES) {
                        throw tooMany(all);
                    }
                    return fleet.issue(denials) > 0;
                }));
    }

    Fields clear(@Nullable String ips, HttpServletRequest request) {
        List<IpRange> ranges = ranges("clear a denial", ips);
        boolean changed = new Audit(request, Conditions.join(ranges), "clear-deny")
                .run(() -> fleet.clear(ranges.stream()
                                .map(range -> Directive.Kind.DENY.id(range.toString()))
                                .toList())
                        > 0);
        // Clearing one address takes nothing out of a wider range, which the operator must not miss.
        return answer(ranges, changed)
                .with(
                        "stillDeniedBy",
                        ranges.stream()
                                .map(fleet::denialOf)
                                .filter(Objects::nonNull)
                                .map(Directive::subject)
                                .distinct()
                                .toList());
    }

    private static Fields answer(List<IpRange> ranges, boolean changed) {
        return new Fields()
                .with("changed", changed)
                .with("ips", ranges.stream().map(IpRange::toString).toList());
    }

    private Stream<Directive> denials() {
        return fleet.inForce().stream().filter(one -> one.kind() == Directive.Kind.DENY);
    }

    private static List<IpRange> ranges(String action, @Nullable String ips) {
        StringTokenizer words = new StringTokenizer(Typed.required(action, "ips", ips), ", \t\r\n");
        if (words.countTokens() > MAX_RANGES) {
            throw tooMany(words.countTokens());
        }
        Set<IpRange> ranges = new LinkedHashSet<>();
        do {
            ranges.add(IpRange.parse(words.hasMoreTokens() ? words.nextToken() : ""));
        } while (words.hasMoreTokens());
        return List.copyOf(ranges);
    }

    private static IllegalArgumentException tooMany(long count) {
        return new IllegalArgumentException(
                "At most " + MAX_RANGES + " ranges can be denied at once, and these ips would make it " + count);
    }

    private static boolean isForced(@Nullable String force) {
        if (force != null && !force.matches("true|false")) {
            throw new IllegalArgumentException("The field force is true or false, but is " + Spelling.quote(force));
        }
        return "true".equals(force);
    }

    private void checkHarmless(List<IpRange> ranges, HttpServletRequest request) {
        IpAddress caller = addresses.get().of(request);
        for (IpRange range : ranges) {
            String danger = danger(range, caller);
            if (danger != null) {
                throw new IllegalArgumentException(
                        range + " " + danger + ", so nothing was denied; if you mean it, send force: true");
            }
        }
    }

    private @Nullable String danger(IpRange range, @Nullable IpAddress caller) {
        int widest = range.isV4() ? WIDEST_IPV4 : WIDEST_IPV6;
        if (range.prefixLength() < widest) {
            return "is wider than /" + widest;
        }
        if (LOOPBACK.stream().anyMatch(range::overlaps)) {
            return "holds loopback";
        }
        if (addresses.get().trusted().stream().anyMatch(range::overlaps)) {
            return "holds a trusted proxy";
        }
        return caller != null && range.covers(IpRange.of(caller)) ? "holds your own address" : null;
    }
}
