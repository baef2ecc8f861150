package dev.ratelimit.internal.redis.topology;

import dev.ratelimit.internal.redis.connection.ServerAddresses;
import java.util.ArrayList;
import java.util.List;

/** One node's view of a cluster: its reply to {@code CLUSTER SLOTS}. */
record SlotMap(String reporter, List<Range> ranges) {

    /** The servers are the master's address, then its replicas'. */
    record Range(int first, int last, List<String> servers) {

        String master() {
            return servers.get(0);
        }
    }

    static SlotMap of(TopologyClient.Report report) {
        List<Range> ranges = new ArrayList<>();
        for (Object entry : report.reply()) {
            List<?> range = (List<?>) entry;
            List<String> servers = range.subList(2, range.size()).stream()
                    .map(server -> (List<?>) server)
                    .map(server -> ServerAddresses.reported(
                            TopologyClient.text(server.get(0)) + ":" + server.get(1),
                            report.server().getHost()))
                    .toList();
            ranges.add(new Range(((Long) range.get(0)).intValue(), ((Long) range.get(1)).intValue(), servers));
        }
        return new SlotMap(ServerAddresses.of(report.server()), ranges);
    }
}
