package dev.ratelimit.replay.config;

import dev.ratelimit.internal.text.Text;
import dev.ratelimit.replay.console.ReplayException;
import java.io.ByteArrayInputStream;
import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.net.URL;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Enumeration;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.springframework.core.io.FileSystemResource;
import org.springframework.core.io.Resource;
import org.springframework.core.io.ResourceLoader;
import org.springframework.core.io.support.SpringFactoriesLoader;
import org.springframework.util.StringUtils;

/** Finds the files that a configuration names. Spring Boot gets only local files from here, so it fetches nothing. */
final class ConfigFiles implements ResourceLoader {

    private static final int MAX_BYTES = 8 * 1024 * 1024;
    /** In Boot's order: the last wins. */
    private static final List<String> EXTENSIONS = List.of(".yaml", ".yml", ".properties");

    private static final Pattern REMOTE = Pattern.compile("(?!file:|classpath\\*?:|resource:)[a-zA-Z][\\w+.-]+:");

    private final Path given;
    private final byte[] givenContent;

    ConfigFiles(Path given, byte[] content) {
        this.given = given.toAbsolutePath().normalize();
        this.givenContent = content;
    }

    static byte[] content(Path file) {
        try (InputStream in = Files.newInputStream(file)) {
            return content(in);
        } catch (IOException e) {
            throw new ReplayException("cannot read " + Text.printable(file.toString()), e);
        }
    }

    static byte[] content(InputStream in) throws IOException {
        byte[] content = in.readNBytes(MAX_BYTES + 1);
        if (content.length > MAX_BYTES) {
            throw new IOException("a rule file has at most 2 MB, and a configuration file 8 MB");
        }
        return content;
    }

    /** Returns the prefix of a location that is no local file, such as {@code configserver:} or {@code https:}. */
    static @Nullable String remotePrefix(String location) {
        Matcher prefix = REMOTE.matcher(location);
        return prefix.lookingAt() ? prefix.group() : null;
    }

    /** Returns the value of {@code spring.config.location}: the given file, under each extension that Boot reads. */
    String startLocation() {
        // Boot would take these for separators and a wildcard.
        String location = "optional:file:"
                + given.toUri()
                        .getRawPath()
                        .replace(",", "%2C")
                        .replace(";", "%3B")
                        .replace("*", "%2A");
        if (EXTENSIONS.stream().noneMatch(location::endsWith)) {
            return location + "[.yml]";
        }
        String stem = location.substring(0, location.lastIndexOf('.'));
        return EXTENSIONS.stream().map(stem::concat).collect(Collectors.joining(";"));
    }

    boolean isGiven(Path file) {
        return file.toAbsolutePath().normalize().equals(given);
    }

    /** The class path is taken to be the configuration's own folder, as it is in src/main/resources. */
    Path locate(String location) {
        if (location.startsWith("classpath:")) {
            String resource = location.replaceFirst("^classpath:/*", "");
            Path beside = given.resolveSibling(resource);
            Path above = given.resolveSibling("../" + resource).normalize();
            return !Files.exists(beside) && Files.exists(above) ? above : beside;
        }
        String name = location.startsWith("file:") ? decoded(location.replaceFirst("^file:(//)?", "")) : location;
        Path file = new File(name).toPath();
        return Files.exists(file) ? file : given.resolveSibling(file);
    }

    private static String decoded(String path) {
        try {
            return StringUtils.uriDecode(path, StandardCharsets.UTF_8);
        } catch (IllegalArgumentException e) {
            return path;
        }
    }

    @Override
    public Resource getResource(String location) {
        if (remotePrefix(location) != null) {
            throw new ReplayException("an import is a URL, which replay does not fetch; save the file, and name that");
        }
        Path file = locate(location).toAbsolutePath().normalize();
        if (!isGiven(file)) {
            return new FileSystemResource(file);
        }
        // It may be a pipe, which can be read only once.
        return new FileSystemResource(file) {
            @Override
            public InputStream getInputStream() {
                return new ByteArrayInputStream(givenContent);
            }
        };
    }

    /** Shows Boot replay's own list of loaders, which is thus the same in the shaded jar as on any class path. */
    @Override
    public ClassLoader getClassLoader() {
        return new ClassLoader(ConfigFiles.class.getClassLoader()) {
            @Override
            public Enumeration<URL> getResources(String name) throws IOException {
                return super.getResources(
                        name.equals(SpringFactoriesLoader.FACTORIES_RESOURCE_LOCATION)
                                ? "dev/ratelimit/replay/config/spring.factories"
                                : name);
            }
        };
    }
}
