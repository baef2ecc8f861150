package dev.ratelimit.testing;

import java.io.IOException;
import java.time.Duration;

/** A relay to the shared Redis that moves the server's clock, by rewriting the line in which scripts read it. */
public final class ShiftedRedis implements AutoCloseable {

    private static final String READ_TIME = "+ time[2]";

    private final RewritingRelay relay;
    private volatile long seconds;

    public ShiftedRedis(Duration shift) throws IOException {
        shiftBy(shift);
        relay = new RewritingRelay(
                RedisProcess.shared(), word -> word.replace(READ_TIME, READ_TIME + " + " + seconds + "e6"));
    }

    public void shiftBy(Duration shift) {
        seconds = shift.toSeconds();
    }

    public String url() {
        return relay.url();
    }

    @Override
    public void close() throws IOException {
        relay.close();
    }
}
