package dev.ratelimit.spring.internal.config;

import dev.ratelimit.internal.config.RuleFile;
import dev.ratelimit.internal.text.Text;
import dev.ratelimit.rules.RuleProblem;
import java.io.IOException;
import java.io.InputStream;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.springframework.core.io.FileSystemResource;
import org.springframework.core.io.Resource;
import org.springframework.core.io.ResourceLoader;

/**
 * The rule file. Its bytes are compared, rather than its times or file system events, which miss a swapped symbolic
 * link and a network mount.
 */
final class FileSource implements RuleSource {

    private final String location;
    private final Resource resource;
    private final boolean strict;
    private byte @Nullable [] returned;
    private byte @Nullable [] lastSeen;
    private String failure = "";

    FileSource(String location, ResourceLoader resources, boolean strict) {
        this.location = location;
        this.resource = resolve(location, resources);
        this.strict = strict;
    }

    /** A location with no prefix is a file, or failing that on the class path. */
    private static Resource resolve(String location, ResourceLoader resources) {
        if (location.matches("[a-zA-Z][\\w+.-]+:.*")) {
            return resources.getResource(location);
        }
        Resource file = new FileSystemResource(location);
        Resource packaged = resources.getResource(ResourceLoader.CLASSPATH_URL_PREFIX + location);
        return !file.exists() && packaged.exists() ? packaged : file;
    }

    @Override
    public String name() {
        return location.replaceFirst("//[^/]*@", "//");
    }

    @Override
    public Duration interval() {
        boolean inJar = location.startsWith(ResourceLoader.CLASSPATH_URL_PREFIX) && !resource.isFile();
        return inJar ? Duration.ZERO : Duration.ofSeconds(1);
    }

    @Override
    public boolean strict() {
        return strict;
    }

    @Override
    public Content read() {
        lastSeen = bytes();
        return parse(lastSeen);
    }

    /** A change counts once it has been seen twice, since a file that is half written may well be valid. */
    @Override
    public @Nullable Content poll() {
        byte[] before = lastSeen;
        lastSeen = bytes();
        return Arrays.equals(lastSeen, before) && !Arrays.equals(lastSeen, returned) ? parse(lastSeen) : null;
    }

    private byte @Nullable [] bytes() {
        try (InputStream in = resource.getInputStream()) {
            return in.readNBytes(RuleFile.MAX_BYTES + 1);
        } catch (IOException e) {
            failure = Text.printable(e.toString().replace(location, name()));
            return null;
        }
    }

    private Content parse(byte @Nullable [] bytes) {
        returned = bytes;
        if (bytes == null) {
            return Content.failed(name(), "the rule file is missing or cannot be read (" + failure + ")");
        }
        List<RuleProblem> problems = new ArrayList<>();
        return new Content(RuleFile.read(bytes, name(), problems), problems);
    }
}
