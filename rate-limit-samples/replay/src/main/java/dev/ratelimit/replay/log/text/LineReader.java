package dev.ratelimit.replay.log.text;

import java.io.BufferedInputStream;
import java.io.FilterInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.PushbackReader;
import java.io.Reader;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.util.Map;
import java.util.zip.GZIPInputStream;
import org.jspecify.annotations.Nullable;

/** Splits a log into lines, unzipping and decoding it as its first bytes say. */
public final class LineReader implements Lines {

    /** A line of this many characters or more comes back cut to this length. */
    public static final int MAX_LINE = 1 << 18;

    private static final Map<String, String> OTHER_ARCHIVES =
            Map.of("PK\3\4", "zip", "BZh", "bzip2", "\u00fd7zX", "xz", "(\u00b5/\u00fd", "zstd");

    private final Reader reader;
    private final char[] buffer = new char[MAX_LINE];
    private long number;
    private int start;
    private int end;
    private boolean afterReturn;
    private boolean inLongLine;

    private LineReader(InputStream source) throws IOException {
        InputStream bytes = new BufferedInputStream(source, 1 << 16);
        if (head(bytes).startsWith("\u001f\u008b")) {
            bytes = new BufferedInputStream(new GZIPInputStream(expectingMore(bytes), 1 << 16));
        }
        String head = head(bytes);
        for (Map.Entry<String, String> archive : OTHER_ARCHIVES.entrySet()) {
            if (head.startsWith(archive.getKey())) {
                throw new IOException("it is a " + archive.getValue() + " archive; unpack it into a pipe, and read -");
            }
        }
        reader = new InputStreamReader(bytes, charset(head));
    }

    /** Opens a log. One that is a JSON array, or indented JSON, gives each of its objects as a line. */
    public static Lines open(InputStream source) throws IOException {
        LineReader lines = new LineReader(source);
        String head = "";
        while (head.length() < 2 && lines.end < MAX_LINE && lines.refill(lines.end)) {
            head = new String(lines.buffer, 0, lines.end).replace("\ufeff", "").strip();
        }
        if (!JsonDocument.starts(head)) {
            return lines;
        }
        int mark = lines.buffer[0] == '\ufeff' ? 1 : 0;
        PushbackReader whole = new PushbackReader(lines.reader, lines.end);
        whole.unread(lines.buffer, mark, lines.end - mark);
        return new JsonDocument(whole);
    }

    @Override
    public long number() {
        return number;
    }

    /** Any of LF, CR and CRLF ends a line. */
    @Override
    public @Nullable String next() throws IOException {
        String line = split();
        number += line == null ? 0 : 1;
        return line;
    }

    private @Nullable String split() throws IOException {
        int at = start;
        while (true) {
            at = lineEnd(at);
            if (at < end) {
                boolean leftOver = inLongLine || (afterReturn && at == start && buffer[at] == '\n');
                afterReturn = buffer[at] == '\r';
                inLongLine = false;
                String line = take(at++);
                start = at;
                if (!leftOver) {
                    return line;
                }
            } else if (end - start == MAX_LINE && !inLongLine) {
                inLongLine = true;
                return take(end);
            } else {
                at = inLongLine ? 0 : end - start;
                if (!refill(at)) {
                    return end == 0 ? null : take(end);
                }
            }
        }
    }

    private int lineEnd(int from) {
        for (int at = from; at < end; at++) {
            char c = buffer[at];
            if (c <= '\r' && (c == '\n' || c == '\r')) {
                return at;
            }
        }
        return end;
    }

    private String take(int to) {
        String line = new String(buffer, start, to - start);
        start = to;
        return line;
    }

    private boolean refill(int kept) throws IOException {
        System.arraycopy(buffer, start, buffer, 0, kept);
        // A small read loses little of what came before the damage in an archive.
        int read = reader.read(buffer, kept, Math.min(MAX_LINE - kept, 1 << 13));
        start = 0;
        end = kept + Math.max(read, 0);
        return read >= 0;
    }

    private static String head(InputStream bytes) throws IOException {
        bytes.mark(4);
        String head = new String(bytes.readNBytes(4), StandardCharsets.ISO_8859_1);
        bytes.reset();
        return head;
    }

    /** UTF-16, as PowerShell writes it, shows in a byte-order mark or in the zero bytes beside ASCII. */
    private static Charset charset(String head) {
        if (head.matches("(?s)\u00ff\u00fe.*|[^\0]\0[^\0]\0")) {
            return StandardCharsets.UTF_16LE;
        }
        return head.matches("(?s)\u00fe\u00ff.*|\0[^\0]\0[^\0]") ? StandardCharsets.UTF_16BE : StandardCharsets.UTF_8;
    }

    /** Without this, the JDK takes a pause in a pipe between two joined archives for the end. */
    private static InputStream expectingMore(InputStream bytes) {
        return new FilterInputStream(bytes) {
            @Override
            public int available() {
                return 1;
            }
        };
    }
}
