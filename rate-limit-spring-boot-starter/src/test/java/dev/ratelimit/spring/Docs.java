package dev.ratelimit.spring;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** Reads the manual's pages and examples. */
public final class Docs {

    // The modules of the samples are one folder deeper.
    public static final Path ROOT = Path.of(Files.exists(Path.of("../docs")) ? ".." : "../..");

    private static final Pattern FENCE = Pattern.compile("(?ms)^ *```(\\w*) ?([^\\n]*)\\n(.*?)^ *```");

    /** The label follows the language, and is usually the file in which the reader saves the block. */
    public record Block(Path page, String language, String label, String text) {
        @Override
        public String toString() {
            return page.getFileName() + ": " + text.replaceAll("\\s+", " ");
        }
    }

    private Docs() {}

    public static Stream<Path> pages() {
        try (Stream<Path> pages = Files.walk(ROOT.resolve("docs"))) {
            return Stream.concat(pages, Stream.of(ROOT.resolve("README.md")))
                    .filter(page -> page.toString().endsWith(".md"))
                    .sorted()
                    .toList()
                    .stream();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    public static boolean isGuide(Path page) {
        return page.getParent().endsWith("guides") || page.endsWith("getting-started.md");
    }

    public static Stream<Block> blocks() {
        return pages().flatMap(Docs::blocks);
    }

    /** Returns the configuration in the guides that has a rule of this name. */
    static String recipe(String ruleName) {
        Pattern name = Pattern.compile("name: " + ruleName + "[,\n]");
        return pages().filter(Docs::isGuide)
                .flatMap(Docs::blocks)
                .map(Block::text)
                .filter(name.asPredicate())
                .findFirst()
                .orElseThrow();
    }

    public static Stream<Block> blocks(Path page) {
        return FENCE.matcher(read(page))
                .results()
                .map(fence -> new Block(
                        page,
                        fence.group(1),
                        fence.group(2),
                        fence.group(3).stripTrailing().stripIndent() + "\n"));
    }

    public static String read(Path file) {
        try {
            return Files.readString(file);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
