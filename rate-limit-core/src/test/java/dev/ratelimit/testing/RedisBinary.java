package dev.ratelimit.testing;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.Locale;

/**
 * The redis-server that tests run: the one that {@code -Dredis.server} names, else the one on the PATH. A machine with
 * neither gets the binary in embedded-redis's jar, so that the tests need only a JDK and Maven.
 */
final class RedisBinary {

    static final String PATH = locate();

    private RedisBinary() {}

    private static String locate() {
        String named = System.getProperty("redis.server", "");
        return named.isBlank()
                ? Programs.find("redis-server").map(Path::toString).orElseGet(RedisBinary::unpackBundled)
                : named;
    }

    private static String unpackBundled() {
        String resource = bundledForThisMachine();
        try (InputStream binary = RedisBinary.class.getResourceAsStream("/" + resource)) {
            Path file = Files.createTempFile("test-", "-" + resource);
            file.toFile().deleteOnExit();
            Files.copy(binary, file, StandardCopyOption.REPLACE_EXISTING);
            if (!file.toFile().setExecutable(true)) {
                throw new IOException("Cannot make " + file + " executable");
            }
            return file.toString();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static String bundledForThisMachine() {
        String os = System.getProperty("os.name").toLowerCase(Locale.ROOT);
        boolean arm = System.getProperty("os.arch").equals("aarch64");
        if (os.contains("linux")) {
            return arm ? "redis-server-6.2.7-linux-arm64" : "redis-server-6.2.6-v5-linux-amd64";
        }
        if (os.contains("mac")) {
            return "redis-server-6.2.6-v5-darwin-" + (arm ? "arm64" : "amd64");
        }
        throw new IllegalStateException("No Redis is bundled for " + os + "; name one with -Dredis.server=PATH");
    }
}
