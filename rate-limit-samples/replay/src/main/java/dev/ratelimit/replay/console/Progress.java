package dev.ratelimit.replay.console;

import java.io.Console;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** One line on a terminal that says how far the work is. */
public final class Progress implements AutoCloseable {

    private static final int STEP = 1 << 16;

    private final @Nullable PrintWriter terminal;
    private int width;

    /** @param terminal null to show nothing */
    public Progress(@Nullable PrintWriter terminal) {
        this.terminal = terminal;
    }

    /** Java can tell only whether input and output both are a terminal, so Linux is asked about standard error itself. */
    public static boolean standardErrorIsTerminal() {
        try {
            String device = Files.readSymbolicLink(Path.of("/proc/self/fd/2")).toString();
            return device.startsWith("/dev/pts/") || device.startsWith("/dev/tty");
        } catch (IOException notLinux) {
            return Optional.ofNullable(System.console())
                    .filter(Progress::isTerminal)
                    .isPresent();
        }
    }

    /** Before Java 22, which added this method, there was a console only on a terminal. */
    private static boolean isTerminal(Console console) {
        try {
            return (Boolean) Console.class.getMethod("isTerminal").invoke(console);
        } catch (ReflectiveOperationException older) {
            return true;
        }
    }

    public void reading(long lines) {
        if (lines > 0 && lines % STEP == 0) {
            show("Reading: " + TextFormat.number(lines) + " lines");
        }
    }

    public void replaying(long done, long all) {
        if (done % STEP == 0) {
            show("Replaying: " + 100 * done / all + "% of " + TextFormat.number(all) + " requests");
        }
    }

    @Override
    public void close() {
        if (width > 0) {
            show("");
        }
    }

    private void show(String text) {
        if (terminal != null) {
            terminal.print("\r" + " ".repeat(width) + "\r" + text);
            terminal.flush();
            width = text.length();
        }
    }
}
