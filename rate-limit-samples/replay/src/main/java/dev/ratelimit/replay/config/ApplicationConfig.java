package dev.ratelimit.replay.config;

import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.internal.text.Text;
import dev.ratelimit.replay.console.ReplayException;
import dev.ratelimit.rules.RuleProblem;
import dev.ratelimit.spring.internal.config.UnknownKeyCheck;
import dev.ratelimit.spring.internal.properties.ActuatorPaths;
import dev.ratelimit.spring.internal.properties.DeclaredFields;
import dev.ratelimit.spring.internal.properties.RateLimitProperties;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.bootstrap.BootstrapRegistry.InstanceSupplier;
import org.springframework.boot.bootstrap.DefaultBootstrapContext;
import org.springframework.boot.context.config.ConfigDataEnvironmentPostProcessor;
import org.springframework.boot.context.config.ConfigDataNotFoundException;
import org.springframework.boot.context.properties.bind.BindContext;
import org.springframework.boot.context.properties.bind.BindException;
import org.springframework.boot.context.properties.bind.BindHandler;
import org.springframework.boot.context.properties.bind.Bindable;
import org.springframework.boot.context.properties.bind.Binder;
import org.springframework.boot.context.properties.source.ConfigurationProperty;
import org.springframework.boot.context.properties.source.ConfigurationPropertyName;
import org.springframework.boot.context.properties.source.ConfigurationPropertySources;
import org.springframework.core.NestedExceptionUtils;
import org.springframework.core.convert.ConversionFailedException;
import org.springframework.core.env.AbstractEnvironment;
import org.springframework.core.env.ConfigurableEnvironment;
import org.springframework.core.env.MapPropertySource;
import org.springframework.core.env.StandardEnvironment;
import org.springframework.core.env.SystemEnvironmentPropertySource;

/** An application's configuration, loaded by Spring Boot and bound to the starter's properties, with nothing started. */
final class ApplicationConfig {

    /**
     * What replay takes from a configuration.
     *
     * @param section what decides matching, for the core's {@code SettingsReader}
     */
    record Settings(
            RateLimitProperties properties, Map<String, ?> section, String contextPath, String accessLogPattern) {

        static Settings defaults() {
            return new Settings(new RateLimitProperties(), Map.of(), "", "");
        }
    }

    static final ConfigurationPropertyName ROOT = ConfigurationPropertyName.of("rate-limit");
    static final String CONTEXT_PATH = "server.servlet.context-path";
    static final String LOG_PATTERN = "server.tomcat.accesslog.pattern";

    /** The others under {@code rate-limit} stay unbound, so that their placeholders need no value here. */
    static final List<String> SETTINGS_READ = Stream.concat(
                    DeclaredFields.SECTION_KEYS.stream(),
                    Stream.of("rules-file", "trusted-proxies", "client-ip-header", "enabled", "shadow", "memory"))
            .toList();

    private final ConfigurableEnvironment environment = new AbstractEnvironment() {};
    private final Placeholders placeholders = new Placeholders(environment.getPropertySources());
    private final Loaded loaded = new Loaded();
    private final List<RuleProblem> problems = loaded.problems;
    private final List<String> notes = new ArrayList<>();
    private Settings settings = Settings.defaults();

    /** @param origin the given file, as the user named it */
    ApplicationConfig(String origin, ConfigFiles files, Proposal.Application application) {
        try {
            load(files, application);
            if (problems.isEmpty()) {
                checkKeys();
            }
            if (problems.isEmpty()) {
                settings = bind();
                notes.addAll(new ConfigNotes(environment, loaded, placeholders).of(files, application.environment()));
            }
        } catch (RuntimeException e) {
            problems.add(explain(e, origin));
        } catch (StackOverflowError e) {
            problems.add(new RuleProblem(origin, null, null, "its placeholders or profiles are nested too deeply"));
        }
    }

    private void load(ConfigFiles files, Proposal.Application application) {
        Map<String, Object> arguments = new HashMap<>();
        arguments.put("spring.config.location", files.startLocation());
        if (!application.profiles().isEmpty()) {
            arguments.put("spring.profiles.active", String.join(",", application.profiles()));
        }
        environment.getPropertySources().addLast(new MapPropertySource("arguments", arguments));
        environment
                .getPropertySources()
                .addLast(new SystemEnvironmentPropertySource(
                        StandardEnvironment.SYSTEM_ENVIRONMENT_PROPERTY_SOURCE_NAME,
                        new HashMap<String, Object>(application.environment())));
        // For the actuator's settings: a port that only production's variables know is still a port of its own.
        environment.setIgnoreUnresolvableNestedPlaceholders(true);
        ConfigurationPropertySources.attach(environment);
        DefaultBootstrapContext bootstrap = new DefaultBootstrapContext();
        bootstrap.register(Loaded.class, InstanceSupplier.of(loaded));
        ConfigDataEnvironmentPostProcessor.applyTo(environment, files, bootstrap, List.of());
    }

    private void checkKeys() {
        for (RuleProblem problem : UnknownKeyCheck.find(environment)) {
            if (problem.message().startsWith(UnknownKeyCheck.UNKNOWN_SETTING)) {
                notes.add("The application will not start, unless this is a property of its own: "
                        + Text.printable(problem.origin()) + ": " + problem.message());
            } else {
                problems.add(problem);
            }
        }
    }

    private Settings bind() {
        Binder binder = new Binder(ConfigurationPropertySources.get(environment), placeholders);
        RateLimitProperties properties =
                binder.bindOrCreate(ROOT, Bindable.of(RateLimitProperties.class), new BindHandler() {
                    @Override
                    public <T> @Nullable Bindable<T> onStart(
                            ConfigurationPropertyName name, Bindable<T> target, BindContext context) {
                        return !ROOT.isParentOf(name) || isRead(name) ? target : null;
                    }
                });
        return new Settings(
                properties,
                DeclaredFields.section(properties, () -> ActuatorPaths.of(environment)),
                text(binder, CONTEXT_PATH),
                text(binder, LOG_PATTERN));
    }

    static boolean isRead(ConfigurationPropertyName setting) {
        return SETTINGS_READ.stream().map(ROOT::append).anyMatch(setting::equals);
    }

    private static String text(Binder binder, String name) {
        String text = binder.bind(name, String.class).orElse("");
        return text == null ? "" : text.strip();
    }

    private static RuleProblem explain(RuntimeException e, String file) {
        String origin = file;
        String message = CheckedLoader.oneLine(NestedExceptionUtils.getMostSpecificCause(e));
        if (e instanceof ReplayException) {
            message = String.valueOf(e.getMessage());
        } else if (e instanceof ConfigDataNotFoundException) {
            message = CheckedLoader.oneLine(e) + "; to go on without it, set SPRING_CONFIG_ONNOTFOUND=ignore";
        } else if (e instanceof BindException failure) {
            origin = Text.printable(failure.getName().toString());
            ConfigurationProperty property = failure.getProperty();
            if (property != null && e.getCause() instanceof ConversionFailedException) {
                message = Spelling.quote(property.getValue().toString()) + " is not a valid "
                        + failure.getTarget().getType();
            }
        }
        return new RuleProblem(origin, null, null, message);
    }

    /** Returns the defaults if there are problems. */
    Settings settings() {
        return settings;
    }

    Set<String> remoteImports() {
        return loaded.remoteImports;
    }

    List<RuleProblem> problems() {
        return problems;
    }

    List<String> notes() {
        return notes;
    }
}
