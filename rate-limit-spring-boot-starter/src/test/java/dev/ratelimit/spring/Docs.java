package dev.ratelimit.spring;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** Reads the manual's examples. */
final class Docs {

    // With -Dtest, the module that repeats tests on Boot 4 runs these too, one folder deeper.
    static final Path ROOT = Path.of(Files.exists(Path.of("../docs")) ? ".." : "../..");

    private static final Pattern FENCE = Pattern.compile("(?ms)^ *```(\\w*)\\n(.*?)^ *```");

    record Block(Path page, String language, String text) {
        @Override
        public String toString() {
            return page.getFileName() + ": " + text.replaceAll("\\s+", " ");
        }
    }

    private Docs() {}

    static Stream<Block> blocks() {
        try (Stream<Path> pages = Files.list(ROOT.resolve("docs"))) {
            List<Path> all = Stream.concat(
                            pages, Stream.of(ROOT.resolve("README.md")).filter(Files::exists))
                    .filter(page -> page.toString().endsWith(".md"))
                    .sorted()
                    .toList();
            return all.stream().flatMap(Docs::blocks);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Returns the configuration in the recipes that has a rule of this name. */
    static String recipe(String ruleName) {
        Pattern name = Pattern.compile("name: " + ruleName + "[,\n]");
        return blocks(ROOT.resolve("docs/recipes.md"))
                .map(Block::text)
                .filter(name.asPredicate())
                .findFirst()
                .orElseThrow();
    }

    static Stream<Block> blocks(Path page) {
        return FENCE.matcher(read(page))
                .results()
                .map(fence -> new Block(
                        page, fence.group(1), fence.group(2).stripTrailing().stripIndent() + "\n"));
    }

    static String read(Path file) {
        try {
            return Files.readString(file);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
