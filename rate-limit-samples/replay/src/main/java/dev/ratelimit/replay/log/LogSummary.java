package dev.ratelimit.replay.log;

/** One log that was read, and the format that it was read in. */
public record LogSummary(String name, String format, long requests) {}
