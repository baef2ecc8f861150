package dev.ratelimit.replay.log.text;

import java.nio.charset.StandardCharsets;
import org.jspecify.annotations.Nullable;

/** Joins the pieces into which Docker and CRI runtimes cut a long line. */
public final class SplitLines {

    private static final int DOCKER_PIECE = 16 * 1024;
    private static final String DOCKER_START = "{\"log\":\"";
    private static final String DOCKER_STREAM = "\",\"stream\":\"";

    private final StringBuilder stdout = new StringBuilder();
    private final StringBuilder stderr = new StringBuilder();

    /** Returns the line with any pieces that came before it, or null if it is itself a piece before the last. */
    public @Nullable String join(String line) {
        int tag = Wrapper.criTag(line);
        if (tag >= 0) {
            int start = Math.min(Words.end(line, tag) + 1, line.length());
            return join(line, start, line.length(), line.charAt(tag) == 'P', line.startsWith("err", tag - 4));
        }
        int end = line.startsWith(DOCKER_START) ? line.lastIndexOf(DOCKER_STREAM) : -1;
        if (end < DOCKER_START.length()) {
            return line;
        }
        // Other writers of this envelope leave out the line end of a whole line too, hence the length.
        boolean partial =
                !line.startsWith("\\n", end - 2) && line.getBytes(StandardCharsets.UTF_8).length > DOCKER_PIECE;
        return join(line, DOCKER_START.length(), end, partial, line.startsWith("stderr", end + DOCKER_STREAM.length()));
    }

    /** Tells whether a last piece is still to come. */
    public boolean unfinished() {
        return !stdout.isEmpty() || !stderr.isEmpty();
    }

    private @Nullable String join(String line, int start, int end, boolean partial, boolean error) {
        StringBuilder pieces = error ? stderr : stdout;
        if (partial) {
            if (pieces.length() < LineReader.MAX_LINE) {
                pieces.append(line, start, end);
            }
            return null;
        }
        if (pieces.isEmpty()) {
            return line;
        }
        String whole = line.substring(0, start) + pieces + line.substring(start);
        pieces.setLength(0);
        return whole;
    }
}
