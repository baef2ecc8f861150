package dev.ratelimit.replay.simulation;

import dev.ratelimit.internal.http.IpAddress;
import dev.ratelimit.internal.http.IpRange;
import dev.ratelimit.internal.http.TrustedProxies;
import dev.ratelimit.replay.console.TextFormat;
import dev.ratelimit.replay.log.LogLine;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Notices when proxies are taken for the clients, which makes every figure by address wrong. */
final class ProxyWarnings {

    /** The most addresses that are still "a few". */
    private static final int FEW = 32;

    private static final int NAMED = 3;
    private static final IpRange IPV6_LOOPBACK = IpRange.parse("::1");
    private static final List<IpRange> PRIVATE = Stream.of(
                    "10.0.0.0/8",
                    "172.16.0.0/12",
                    "192.168.0.0/16",
                    "100.64.0.0/10",
                    "127.0.0.0/8",
                    "169.254.0.0/16",
                    "fc00::/7",
                    "fe80::/10",
                    "::1")
            .map(IpRange::parse)
            .toList();

    private final TrustedProxies proxies;

    /** For each forwarding header, the configured one first, a reader that also believes every private address. */
    private final List<TrustedProxies> lenient = new ArrayList<>();

    private final FrequentAddresses untrustedWithHeader = new FrequentAddresses();
    private final FrequentAddresses untrustedWithoutHeader = new FrequentAddresses();
    private final Map<String, Long> ignoredHeaders = new TreeMap<>();
    private long trustedWithoutHeader;
    private long requests;

    ProxyWarnings(TrustedProxies proxies) {
        this.proxies = proxies;
        List<IpRange> wider =
                Stream.concat(proxies.ranges().stream(), PRIVATE.stream()).toList();
        lenient.add(new TrustedProxies(wider, proxies.header()));
        for (String header : List.of("X-Forwarded-For", TrustedProxies.FORWARDED, "X-Real-IP")) {
            if (!header.equalsIgnoreCase(proxies.header())) {
                lenient.add(new TrustedProxies(wider, header));
            }
        }
    }

    void add(LogLine line, IpAddress peer, IpAddress client) {
        requests++;
        boolean trusted = proxies.trusts(client);
        if (trusted ? line.forwarded(proxies.header()) != null : !IpRange.anyContains(PRIVATE, client)) {
            return;
        }
        trustedWithoutHeader += trusted ? 1 : 0;
        for (TrustedProxies reader : lenient) {
            String entries = line.forwarded(reader.header());
            if (entries != null) {
                // A private client that the header itself ends at is no proxy.
                if (!reader.client(peer, entries).equals(client)) {
                    ignoredHeaders.merge(reader.header(), 1L, Long::sum);
                    if (!trusted) {
                        untrustedWithHeader.add(client);
                    }
                }
                return;
            }
        }
        if (!trusted && !line.loggedAtTheEdge()) {
            untrustedWithoutHeader.add(client);
        }
    }

    /** Returns what must be read before any figure. */
    List<String> warnings() {
        List<IpAddress> untrusted = fewWithMostRequests(untrustedWithHeader);
        String other = otherHeader();
        if (!untrusted.isEmpty()) {
            return List.of("Most requests come from " + names(untrusted) + " and carry "
                    + (other == null ? proxies.header() : other)
                    + ", which nothing trusts, so all clients behind a proxy count as one. If the proxies are yours,"
                    + " set rate-limit.trusted-proxies: " + rangesToTrust(untrusted)
                    + (other == null ? "" : " and rate-limit.client-ip-header: " + other)
                    + " in the application's configuration, and give that file to --rules.");
        }
        if (isMost(trustedWithoutHeader)) {
            return List.of("Most requests come from trusted proxies, and their lines have no " + proxies.header()
                    + ", so all clients behind a proxy count as one. Log that header"
                    + (other == null
                            ? ", or replay the log of the outermost proxy."
                            : ", or set rate-limit.client-ip-header: " + other + ", which the log has."));
        }
        return List.of();
    }

    /** Returns what may be no mistake. */
    List<String> notes() {
        List<String> notes = new ArrayList<>();
        if (trustedWithoutHeader > 0 && !isMost(trustedWithoutHeader)) {
            notes.add("Requests from a trusted proxy with no " + proxies.header()
                    + " in the log, which count as the proxy's own: " + TextFormat.number(trustedWithoutHeader) + ".");
        }
        List<IpAddress> untrusted = fewWithMostRequests(untrustedWithoutHeader);
        if (!untrusted.isEmpty()) {
            notes.add("Most requests come from " + names(untrusted) + ", with no forwarding header in the log. Behind"
                    + " a proxy, log " + proxies.header() + " and set rate-limit.trusted-proxies, or replay the"
                    + " proxy's own log.");
        }
        return notes;
    }

    private boolean isMost(long some) {
        return some > requests / 2;
    }

    /** Returns nothing unless a few addresses sent most requests. Those under 1% are strays, and not worth trusting. */
    private List<IpAddress> fewWithMostRequests(FrequentAddresses addresses) {
        List<FrequentAddresses.Counted> few = addresses.busiestFirst().stream()
                .limit(FEW)
                .filter(counted -> counted.requests() >= requests / 100)
                .toList();
        return isMost(few.stream()
                        .mapToLong(FrequentAddresses.Counted::requests)
                        .sum())
                ? few.stream().map(FrequentAddresses.Counted::address).toList()
                : List.of();
    }

    /** Returns the header that was ignored most often, if that is not the configured one. */
    private @Nullable String otherHeader() {
        if (ignoredHeaders.isEmpty()) {
            return null;
        }
        String header = Collections.max(ignoredHeaders.entrySet(), Map.Entry.comparingByValue())
                .getKey();
        return header.equals(proxies.header()) ? null : header;
    }

    private static String names(List<IpAddress> addresses) {
        if (addresses.size() == 1) {
            return "the private address " + addresses.get(0);
        }
        return addresses.size() + " private addresses ("
                + addresses.stream().limit(NAMED).map(IpAddress::toString).collect(Collectors.joining(", "))
                + (addresses.size() > NAMED ? ", ...)" : ")");
    }

    /** Writes the whole setting as YAML, with what it already holds. */
    private String rangesToTrust(List<IpAddress> addresses) {
        return Stream.concat(proxies.ranges().stream(), addresses.stream().map(ProxyWarnings::subnet))
                .map(IpRange::toString)
                .distinct()
                .map(range -> range.contains(":") ? '"' + range + '"' : range)
                .collect(Collectors.joining(", ", "[", "]"));
    }

    /** A load balancer's nodes come and go within their subnet. */
    private static IpRange subnet(IpAddress address) {
        if (address.equals(IPV6_LOOPBACK.network())) {
            return IPV6_LOOPBACK;
        }
        String text = address.toString();
        return IpRange.parse(text + (text.contains(":") ? "/64" : "/24"));
    }
}
