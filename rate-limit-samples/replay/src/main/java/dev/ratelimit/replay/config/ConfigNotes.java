package dev.ratelimit.replay.config;

import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.internal.text.Text;
import dev.ratelimit.replay.console.ReplayException;
import java.util.Collection;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.springframework.boot.context.properties.bind.Bindable;
import org.springframework.boot.context.properties.bind.Binder;
import org.springframework.boot.context.properties.source.ConfigurationPropertyName;
import org.springframework.boot.context.properties.source.ConfigurationPropertySource;
import org.springframework.boot.context.properties.source.ConfigurationPropertySources;
import org.springframework.boot.context.properties.source.IterableConfigurationPropertySource;
import org.springframework.core.env.ConfigurableEnvironment;
import org.springframework.core.env.PropertySource;

/** Says what of a loaded configuration was and was not applied. */
final class ConfigNotes {

    /** They choose the files and documents, and Boot resolves their placeholders itself. */
    private static final List<String> OF_LOADING =
            List.of("spring.profiles.active", "spring.profiles.include", "spring.config.import");

    private final ConfigurableEnvironment environment;
    private final Loaded loaded;
    private final Placeholders placeholders;
    private final Set<String> notes = new LinkedHashSet<>();
    private final Set<String> unread = new LinkedHashSet<>();

    ConfigNotes(ConfigurableEnvironment environment, Loaded loaded, Placeholders placeholders) {
        this.environment = environment;
        this.loaded = loaded;
        this.placeholders = placeholders;
    }

    Set<String> of(ConfigFiles files, Map<String, String> variables) {
        add("Active profiles: ", List.of(environment.getActiveProfiles()));
        loaded.documents.forEach((file, documents) -> {
            if (!files.isGiven(file) && documents.stream().anyMatch(this::isActive)) {
                add("Also applied: ", List.of(file.toString()));
            }
            documents.forEach(this::describe);
        });
        for (String prefix : loaded.remoteImports) {
            notes.add("Not applied: spring.config.import of " + Spelling.quote(prefix)
                    + ", since replay reads only local files.");
        }
        add("Taken from the environment: ", used(variables.keySet()));
        add("Neither applied nor checked, under rate-limit: ", unread);
        return notes;
    }

    private void add(String start, Collection<String> items) {
        if (!items.isEmpty()) {
            notes.add(start + Text.printable(String.join(", ", items)) + ".");
        }
    }

    private boolean isActive(PropertySource<?> document) {
        return environment.getPropertySources().contains(document.getName());
    }

    private void describe(PropertySource<?> document) {
        Iterable<ConfigurationPropertySource> source = ConfigurationPropertySources.from(document);
        List<ConfigurationPropertyName> settings = ((IterableConfigurationPropertySource)
                        source.iterator().next())
                .stream()
                        .filter(ApplicationConfig.ROOT::isAncestorOf)
                        .map(name -> name.chop(2))
                        .distinct()
                        .toList();
        if (isActive(document)) {
            settings.stream()
                    .filter(name -> !ApplicationConfig.isRead(name))
                    .forEach(name -> unread.add(name.getLastElement(ConfigurationPropertyName.Form.ORIGINAL)));
        } else if (!settings.isEmpty()) {
            Binder binder = new Binder(source);
            binder.bind("spring.config.activate.on-profile", Bindable.listOf(String.class))
                    .ifBound(profiles -> notes.add("Not applied: the document for the profile "
                            + Spelling.quote(String.join(", ", profiles)) + "; see --profile."));
            binder.bind("spring.config.activate.on-cloud-platform", String.class)
                    .ifBound(platform -> notes.add("Not applied: the document for the cloud platform "
                            + Spelling.quote(platform) + "; see SPRING_MAIN_CLOUDPLATFORM."));
        }
    }

    /** Returns the variables that filled a placeholder, or that name a setting which replay reads. */
    private Set<String> used(Set<String> variables) {
        for (String name : OF_LOADING) {
            try {
                placeholders.resolvePlaceholders("${" + name + ":}");
            } catch (ReplayException e) {
                // Boot has loaded the configuration without that value.
            }
        }
        Set<String> filled =
                placeholders.found().stream().map(ConfigNotes::fold).collect(Collectors.toSet());
        List<String> prefixes = Stream.concat(
                        ApplicationConfig.SETTINGS_READ.stream().map("rate-limit."::concat),
                        Stream.of(
                                "spring.profiles",
                                "spring.config.additional-location",
                                "spring.main.cloud-platform",
                                "spring.mvc.servlet.path",
                                "management.server.port",
                                "management.endpoint",
                                ApplicationConfig.CONTEXT_PATH,
                                ApplicationConfig.LOG_PATTERN))
                .map(ConfigNotes::fold)
                .toList();
        return variables.stream()
                .filter(name -> filled.contains(fold(name)) || prefixes.stream().anyMatch(fold(name)::startsWith))
                .collect(Collectors.toCollection(TreeSet::new));
    }

    private static String fold(String name) {
        return Spelling.fold(name).replace(".", "");
    }
}
