package dev.ratelimit.replay.config;

import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.internal.text.Text;
import dev.ratelimit.internal.yaml.PlainYaml;
import dev.ratelimit.rules.RuleProblem;
import java.io.IOException;
import java.io.StringReader;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** A Spring Boot configuration file, with the documents and the neighbouring files of its active profiles laid over it. */
final class ApplicationConfig {

    private static final String ON_PROFILE = "spring.config.activate.on-profile";
    private static final String ON_PLATFORM = "spring.config.activate.on-cloud-platform";

    private final FlatProperties settings = new FlatProperties();
    private final References references;
    private final Set<String> profiles = new LinkedHashSet<>();
    private final Set<String> notes = new LinkedHashSet<>();

    /** @param chosen the profiles to use in place of {@code spring.profiles.active} */
    ApplicationConfig(
            Path file,
            List<FlatProperties> documents,
            List<String> chosen,
            Map<String, String> environment,
            List<RuleProblem> problems) {
        references = new References(settings, environment);
        activateProfiles(documents, chosen, environment);
        documents.forEach(this::apply);
        String name = String.valueOf(file.getFileName());
        String stem = name.replaceFirst("\\.[^.]*$", "");
        for (String profile : profiles) {
            for (String extension : List.of(".yaml", ".yml", ".properties")) {
                Path neighbour = file.resolveSibling(stem + "-" + profile + extension);
                if (Files.isRegularFile(neighbour)) {
                    notes.add("Also applied: " + Text.printable(neighbour.toString()) + ".");
                    documents(neighbour, Proposal.content(neighbour), problems).forEach(this::apply);
                }
            }
        }
        if (settings.has("spring.config.import")) {
            notes.add("Not applied: spring.config.import.");
        }
    }

    /** Returns the documents of a YAML or properties file that are maps. */
    static List<FlatProperties> documents(Path file, byte[] content, List<RuleProblem> problems) {
        List<FlatProperties> documents = new ArrayList<>();
        if (!file.toString().endsWith(".properties")) {
            for (Object document : PlainYaml.read(content, file.toString(), problems)) {
                if (document instanceof Map<?, ?> map) {
                    documents.add(FlatProperties.of(map));
                }
            }
            return documents;
        }
        for (String text : new String(content, StandardCharsets.ISO_8859_1).split("(?m)^[#!]---\\s*$", -1)) {
            Properties properties = new Properties();
            try {
                properties.load(new StringReader(text));
            } catch (IOException | IllegalArgumentException e) {
                problems.add(new RuleProblem(file.toString(), null, null, "" + e.getMessage()));
            }
            documents.add(FlatProperties.of(new TreeMap<>(properties)));
        }
        return documents;
    }

    private void activateProfiles(
            List<FlatProperties> documents, List<String> chosen, Map<String, String> environment) {
        FlatProperties common = new FlatProperties();
        documents.stream()
                .filter(document -> !document.has(ON_PROFILE) && !document.has(ON_PLATFORM))
                .forEach(common::overrideWith);
        References early = new References(common, environment);
        Deque<String> waiting = new ArrayDeque<>(common.list("spring.profiles.include", early::resolve));
        waiting.addAll(chosen.isEmpty() ? common.list("spring.profiles.active", early::resolve) : chosen);
        if (waiting.isEmpty()) {
            waiting.addAll(
                    common.has("spring.profiles.default")
                            ? common.list("spring.profiles.default", early::resolve)
                            : List.of("default"));
        } else {
            notes.add("Active profiles: " + Text.printable(String.join(", ", waiting)) + ".");
        }
        while (!waiting.isEmpty()) {
            String profile = waiting.remove();
            if (profiles.add(profile)) {
                List<String> members = common.list("spring.profiles.group." + profile, early::resolve);
                for (int i = members.size() - 1; i >= 0; i--) {
                    waiting.addFirst(members.get(i));
                }
            }
        }
    }

    private void apply(FlatProperties document) {
        List<String> conditions = document.list(ON_PROFILE, UnaryOperator.identity());
        boolean active =
                conditions.isEmpty() || conditions.stream().anyMatch(one -> ProfileExpression.holds(one, profiles));
        if (active && !document.has(ON_PLATFORM)) {
            settings.overrideWith(document);
        } else if (document.has("rate-limit")) {
            notes.add(
                    active
                            ? "Not applied: a document under " + ON_PLATFORM + "."
                            : "Not applied: the document for the profile "
                                    + Spelling.quote(String.join(", ", conditions)) + "; see --profile.");
        }
    }

    /** Returns a setting as maps, lists and texts, with its references resolved; null if it is not set. */
    @Nullable
    Object get(String key) {
        return settings.tree(key, references::resolve);
    }

    String text(String key, String fallback) {
        return get(key) instanceof String text && !text.isBlank() ? text.strip() : fallback;
    }

    List<String> children(String key) {
        return settings.children(key);
    }

    /** Says what was and was not applied, of all that was asked for so far. */
    List<String> notes() {
        List<String> all = new ArrayList<>(notes);
        if (!references.variablesUsed().isEmpty()) {
            all.add("Taken from the environment: " + Text.printable(String.join(", ", references.variablesUsed()))
                    + ".");
        }
        return all;
    }
}
