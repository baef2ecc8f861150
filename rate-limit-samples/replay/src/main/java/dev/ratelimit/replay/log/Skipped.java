package dev.ratelimit.replay.log;

import java.util.List;

/** How many lines could not be read, and the first few of them. */
public record Skipped(long count, List<Example> first) {

    public record Example(String log, long number, String reason, String text) {}
}
