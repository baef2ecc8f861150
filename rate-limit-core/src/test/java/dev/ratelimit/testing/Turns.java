package dev.ratelimit.testing;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.extension.AfterAllCallback;
import org.junit.jupiter.api.extension.BeforeAllCallback;
import org.junit.jupiter.api.extension.BeforeEachCallback;
import org.junit.jupiter.api.extension.ExtensionContext;

/**
 * Enforces {@link Alone} across JVMs, with locks on a file that the build names. Ordinary tests share the lock on the
 * machine, and one that must be alone takes it for itself. JUnit applies this to every test that has it on its class
 * path.
 */
public final class Turns implements BeforeAllCallback, BeforeEachCallback, AfterAllCallback {

    private static final String FILE = System.getProperty("tests.turns", "");

    /** The byte that a JVM locks while it waits, so that later tests cannot keep overtaking it. */
    private static final int QUEUE = 0;

    /** The byte that a JVM locks while it runs a test. */
    private static final int MACHINE = 1;

    private FileChannel locks;

    @Override
    public void beforeAll(ExtensionContext context) throws IOException {
        awaitTurn(false);
    }

    @Override
    public void beforeEach(ExtensionContext context) throws IOException {
        awaitTurn(context.getRequiredTestMethod().isAnnotationPresent(Alone.class)
                || context.getRequiredTestClass().isAnnotationPresent(Alone.class));
    }

    @Override
    public void afterAll(ExtensionContext context) throws IOException {
        endTurn();
    }

    private void awaitTurn(boolean alone) throws IOException {
        endTurn();
        if (FILE.isEmpty()) {
            return;
        }
        Path file = Path.of(FILE).toAbsolutePath();
        Files.createDirectories(file.getParent());
        locks = FileChannel.open(file, CREATE, READ, WRITE);
        FileLock place = locks.lock(QUEUE, 1, false);
        locks.lock(MACHINE, 1, !alone);
        place.release();
    }

    private void endTurn() throws IOException {
        if (locks != null) {
            locks.close();
        }
    }
}
