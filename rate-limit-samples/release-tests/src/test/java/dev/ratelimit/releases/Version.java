package dev.ratelimit.releases;

import dev.ratelimit.RateLimiter;
import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.testing.RedisProcess;
import java.io.File;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.URISyntaxException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Clock;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.jar.JarEntry;
import java.util.jar.JarFile;
import java.util.spi.ToolProvider;
import java.util.stream.Stream;

/** The two libraries as one release or the working tree has them, apart from every other version. */
record Version(String name, List<Path> jars, ClassLoader loader) {

    private static final Path ROOT = Path.of(System.getProperty("project.root")).normalize();
    private static final List<Path> BUILT_NOW = List.of(origin(RateLimiter.class), origin(RateLimited.class));

    static final Version CURRENT =
            of("the working tree", BUILT_NOW.stream().map(Version::asJar).toList());
    private static final List<Version> RELEASED = readReleases();

    static List<Version> released() {
        return RELEASED;
    }

    /** Returns this version's limiter on a Redis, behind today's interfaces. A null clock is the server's. */
    RateLimiter limiter(String url, Clock clock) throws ReflectiveOperationException {
        return limiter(url, clock, null);
    }

    /** A null life for permits is the default one. */
    RateLimiter limiter(String url, Clock clock, Duration permitTtl) throws ReflectiveOperationException {
        Object builder = loader.loadClass(RedisRateLimiter.class.getName())
                .getMethod("builder", String.class)
                .invoke(null, url);
        Class<?> type = builder.getClass();
        type.getMethod("timeout", Duration.class).invoke(builder, Duration.ofSeconds(30));
        type.getMethod("denialCache", Duration.class).invoke(builder, Duration.ZERO);
        if (permitTtl != null) {
            type.getMethod("permitTtl", Duration.class).invoke(builder, permitTtl);
        }
        if (clock != null) {
            type.getMethod("clock", Clock.class).invoke(builder, clock);
            type.getMethod("ttl", Duration.class).invoke(builder, Duration.ofHours(1));
        }
        return ForeignObject.as(RateLimiter.class, type.getMethod("build").invoke(builder));
    }

    List<String> classPath() {
        return classPath(jars);
    }

    List<String> classNames() throws IOException {
        List<String> names = new ArrayList<>();
        for (Path path : jars) {
            try (JarFile jar = new JarFile(path.toFile())) {
                jar.stream()
                        .map(JarEntry::getName)
                        .filter(entry -> entry.endsWith(".class") && !entry.endsWith("-info.class"))
                        .forEach(entry -> names.add(entry.replace(".class", "").replace('/', '.')));
            }
        }
        return names;
    }

    /** Tells whether a name or signature mentions a package that is outside the promise. */
    static boolean isInternal(String name) {
        return name.matches(".*dev[./]ratelimit[\\w./]*[./]internal\\b.*");
    }

    @Override
    public String toString() {
        return name;
    }

    private static List<Version> readReleases() {
        try (Stream<String> lines = Files.lines(ROOT.resolve(".ci/releases"))) {
            return lines.map(String::strip)
                    .filter(line -> !line.isEmpty() && !line.startsWith("#"))
                    .map(line -> line.split("\\s+", 2))
                    .map(words -> release(words[0], ROOT.resolve("target/releases/" + words[1])))
                    .toList();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static Version release(String name, Path directory) {
        List<Path> jars = List.of(directory.resolve("core.jar"), directory.resolve("starter.jar"));
        if (!jars.stream().allMatch(Files::exists)) {
            throw new IllegalStateException("Release " + name + " is not built; run .ci/build-releases");
        }
        return of(name, jars);
    }

    private static Version of(String name, List<Path> jars) {
        try {
            List<URL> urls = new ArrayList<>();
            for (Path jar : jars) {
                urls.add(jar.toUri().toURL());
            }
            return new Version(name, jars, new URLClassLoader(urls.toArray(URL[]::new), new Dependencies()));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Returns the tests' own class path, with these jars in place of the libraries. */
    private static List<String> classPath(List<Path> jars) {
        Stream<Path> others = Stream.of(System.getProperty("java.class.path").split(File.pathSeparator))
                .map(Path::of)
                .filter(entry -> !BUILT_NOW.contains(entry) && !entry.equals(origin(RedisProcess.class)));
        return Stream.concat(jars.stream(), others).map(Path::toString).toList();
    }

    private static Path origin(Class<?> type) {
        try {
            return Path.of(
                    type.getProtectionDomain().getCodeSource().getLocation().toURI());
        } catch (URISyntaxException e) {
            throw new IllegalStateException(e);
        }
    }

    /** Before the phase "package" a library is a directory, which japicmp cannot read. */
    private static Path asJar(Path library) {
        if (!Files.isDirectory(library)) {
            return library;
        }
        Path jar = Path.of("target", library.getParent().getParent().getFileName() + ".jar")
                .toAbsolutePath();
        ToolProvider tool = ToolProvider.findFirst("jar").orElseThrow();
        if (tool.run(System.out, System.err, "-cf", jar.toString(), "-C", library.toString(), ".") != 0) {
            throw new IllegalStateException("Cannot pack " + library);
        }
        return jar;
    }

    /** Shares everything but the project's classes and scripts, which each version must find in its own jars. */
    private static final class Dependencies extends ClassLoader {

        Dependencies() {
            super(Version.class.getClassLoader());
        }

        @Override
        protected Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
            if (name.startsWith("dev.ratelimit.")) {
                throw new ClassNotFoundException(name);
            }
            return super.loadClass(name, resolve);
        }

        @Override
        public URL getResource(String name) {
            return name.startsWith("dev/ratelimit/") ? null : super.getResource(name);
        }
    }
}
