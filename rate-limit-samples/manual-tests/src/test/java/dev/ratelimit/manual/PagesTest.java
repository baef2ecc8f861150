package dev.ratelimit.manual;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.Docs;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Holds what is no running example: links, lengths, and fragments of code. */
class PagesTest {
    private static final int MOST_WORDS = 2200;
    private static final Pattern LINK = Pattern.compile("]\\(([^)\\s#]*)(?:#([^)\\s]+))?\\)");
    private static final Pattern HEADING = Pattern.compile("(?m)^#+ (.*)$");

    static Stream<Path> pages() {
        return Docs.pages();
    }

    private static String prose(Path page) {
        return Docs.read(page).replaceAll("(?ms)^ *```.*?^ *```", "");
    }

    private static Stream<MatchResult> links(Path page) {
        return LINK.matcher(prose(page)).results().filter(link -> !link.group(1).matches("https?:.*"));
    }

    private static Path target(Path page, MatchResult link) {
        return link.group(1).isEmpty()
                ? page
                : page.resolveSibling(link.group(1)).normalize();
    }

    @ParameterizedTest
    @MethodSource("pages")
    void everyLinkLeadsToAFileAndAHeading(Path page) {
        assertThat(links(page)).allSatisfy(link -> {
            assertThat(target(page, link)).exists();
            if (link.group(2) != null) {
                assertThat(HEADING.matcher(prose(target(page, link))).results())
                        .map(heading -> heading.group(1)
                                .toLowerCase(Locale.ROOT)
                                .replaceAll("[^\\w -]", "")
                                .replace(' ', '-'))
                        .as(link.group())
                        .contains(link.group(2));
            }
        });
    }

    @Test
    void everyPageIsLinkedFromAnother() {
        Set<Path> linked = Docs.pages()
                .flatMap(page -> links(page).map(link -> target(page, link)).filter(target -> !target.equals(page)))
                .collect(Collectors.toSet());

        assertThat(Docs.pages().filter(page -> !linked.contains(page))).containsExactly(Docs.ROOT.resolve("README.md"));
    }

    @ParameterizedTest
    @MethodSource("pages")
    void isShortEnoughToRead(Path page) {
        assertThat(Stream.of(prose(page).split("\\s+", -1))
                        .filter(word -> word.matches(".*\\w.*"))
                        .count())
                .isLessThanOrEqualTo(MOST_WORDS);
    }

    @Test
    void everyFragmentOfCodeIsCompiledSomewhere() throws IOException {
        List<String> sources;
        try (Stream<Path> files = Files.walk(Docs.ROOT.resolve("rate-limit-samples"))) {
            sources = files.filter(file -> file.toString()
                            .matches(".*/(manual-tests|paid-api|demo)/src/.*\\.(java|kt)"
                                    .replace("/", Pattern.quote(File.separator))))
                    .map(file -> Docs.read(file).replaceAll("\\s", ""))
                    .toList();
        }
        List<Path> followed = GuidesTest.guides().toList();

        assertThat(Docs.blocks()
                        .filter(block -> block.language().equals("kotlin")
                                || (block.language().equals("java") && !followed.contains(block.page()))))
                .hasSizeGreaterThan(20)
                .allSatisfy(block -> {
                    Pattern fragment = Pattern.compile(
                            Stream.of(block.text().replaceAll("\\s", "").split("\\.\\.\\.", -1))
                                    .map(Pattern::quote)
                                    .collect(Collectors.joining(".{0,200}?")));
                    assertThat(sources.stream().anyMatch(fragment.asPredicate()))
                            .as("%s is in a source", block)
                            .isTrue();
                });
    }

    @Test
    void everyDependencyNamesThisVersion() {
        String version = Docs.read(Docs.ROOT.resolve("pom.xml"))
                .replaceFirst("(?s).*?<artifactId>rate-limit-parent</artifactId>\\s*<version>(.*?)<.*", "$1");

        assertThat(Docs.blocks()
                        .map(Docs.Block::text)
                        .filter(text -> text.matches("(?s).*dev.ratelimit(:|</groupId>).*")))
                .hasSizeGreaterThan(2)
                .allMatch(text -> text.contains(version));
    }
}
