package dev.ratelimit.replay;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ReplayJarIT {

    @TempDir
    Path folder;

    /** Neither the requests nor the clients would fit in this heap. */
    @Test
    void streamsAMillionClientsThroughASmallHeap() throws Exception {
        Run run = SmallHeap.replay(
                folder,
                List.of("-Xmx96m", "-jar", "target/replay.jar"),
                "- {limit: 1/1s}",
                1_000_000,
                i -> Run.line("192.0.2.1", "user" + i, i / 100, "GET /", 200).repeat(i % 1_000 == 0 ? 2 : 1));
        assertThat(run.number("rules.0.clients")).isEqualTo(1_000_000);
        assertThat(run.number("rejected")).isEqualTo(1_000);
    }
}
