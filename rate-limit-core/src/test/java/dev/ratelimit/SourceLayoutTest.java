package dev.ratelimit;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Reads the source of every module, since an import that only a comment uses leaves no trace in a class file. */
class SourceLayoutTest {

    private static final Pattern PACKAGE = Pattern.compile("(?m)^package ([\\w.]+);");
    private static final Pattern IMPORT =
            Pattern.compile("(?m)^import (?:static )?(dev\\.ratelimit[a-z0-9.]*)\\.([A-Z]\\w*)");

    private static List<Path> sources() throws IOException {
        try (Stream<Path> samples = Files.list(Path.of("../rate-limit-samples"))) {
            return Stream.concat(Stream.of(Path.of("."), Path.of("../rate-limit-spring-boot-starter")), samples)
                    .map(module -> module.resolve("src/main/java"))
                    .filter(Files::isDirectory)
                    .flatMap(SourceLayoutTest::filesUnder)
                    .filter(file -> file.getFileName().toString().matches("[A-Z].*\\.java"))
                    .toList();
        }
    }

    private static Stream<Path> filesUnder(Path folder) {
        try (Stream<Path> files = Files.walk(folder)) {
            return files.toList().stream();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    @Test
    void noTwoClassesShareAName() throws IOException {
        assertThat(sources()).hasSizeGreaterThan(300).map(Path::getFileName).doesNotHaveDuplicates();
    }

    @Test
    void noImportsRunInACircle() throws IOException {
        Map<String, Set<String>> imports = new TreeMap<>();
        for (Path file : sources()) {
            String source = Files.readString(file);
            String own = node(
                    PACKAGE.matcher(source).results().findFirst().orElseThrow().group(1),
                    file.getFileName().toString().replace(".java", ""));
            IMPORT.matcher(source)
                    .results()
                    .map(found -> node(found.group(1), found.group(2)))
                    .filter(other -> !other.equals(own))
                    .forEach(imports.computeIfAbsent(own, first -> new TreeSet<>())::add);
        }

        assertThat(imports.keySet())
                .isNotEmpty()
                .filteredOn(name -> reaches(name, imports))
                .isEmpty();
    }

    /** One released package holds both a parser and the types that the parser's implementation uses, and cannot be split. */
    private static String node(String inPackage, String type) {
        return inPackage.equals("dev.ratelimit.rules") ? type : inPackage;
    }

    private static boolean reaches(String start, Map<String, Set<String>> imports) {
        Set<String> seen = new HashSet<>();
        Deque<String> open = new ArrayDeque<>(imports.get(start));
        while (!open.isEmpty()) {
            String next = open.pop();
            if (seen.add(next)) {
                open.addAll(imports.getOrDefault(next, Set.of()));
            }
        }
        return seen.contains(start);
    }
}
