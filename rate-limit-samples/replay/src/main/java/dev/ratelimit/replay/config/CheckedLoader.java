package dev.ratelimit.replay.config;

import dev.ratelimit.internal.config.RuleFile;
import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.internal.text.Text;
import dev.ratelimit.internal.yaml.YamlValues;
import dev.ratelimit.replay.console.ReplayException;
import dev.ratelimit.replay.console.TextFormat;
import dev.ratelimit.rules.RuleProblem;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.CharacterCodingException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.springframework.boot.context.config.ConfigData;
import org.springframework.boot.context.config.ConfigDataLoaderContext;
import org.springframework.boot.context.config.StandardConfigDataLoader;
import org.springframework.boot.context.config.StandardConfigDataResource;
import org.springframework.core.NestedExceptionUtils;
import org.springframework.core.env.EnumerablePropertySource;
import org.springframework.core.env.PropertySource;
import org.yaml.snakeyaml.error.YAMLException;

/** Boot's loader of files, with limits on what would exhaust Boot, and with messages that name the file and cause. */
final class CheckedLoader extends StandardConfigDataLoader {

    private static final int MAX_KEY_PARTS = 100;

    @Override
    public ConfigData load(ConfigDataLoaderContext context, StandardConfigDataResource resource) throws IOException {
        Path file = resource.getResource().getFile().toPath();
        if (!Files.exists(file) || Files.isDirectory(file)) {
            return super.load(context, resource);
        }
        Loaded loaded = Loaded.in(context.getBootstrapContext());
        String origin = Text.printable(file.toString());
        byte[] content;
        try (InputStream in = resource.getResource().getInputStream()) {
            content = ConfigFiles.content(in);
        } catch (IOException e) {
            throw new ReplayException("cannot read " + origin, e);
        }
        try {
            if (!file.toString().endsWith(".properties")
                    && YamlOutline.of(content).isTooLarge()) {
                throw new ReplayException("more than " + TextFormat.number(YamlOutline.MAX_VALUES)
                        + " values once aliases are expanded, or an alias holds itself");
            }
            ConfigData data = super.load(context, resource);
            data.getPropertySources().forEach(CheckedLoader::checkKeys);
            loaded.documents.put(file, data.getPropertySources());
            return data;
        } catch (RuntimeException e) {
            loaded.problems.addAll(explain(e, content, origin));
            return ConfigData.EMPTY;
        }
    }

    /** Boot copies a key once for each of its parts. */
    private static void checkKeys(PropertySource<?> document) {
        for (String key : ((EnumerablePropertySource<?>) document).getPropertyNames()) {
            if (key.chars().filter(c -> c == '.' || c == '[').count() >= MAX_KEY_PARTS) {
                throw new ReplayException("a key has at most " + MAX_KEY_PARTS + " parts, but "
                        + Spelling.quote(key.substring(0, 40) + "...") + " has more");
            }
        }
    }

    private static List<RuleProblem> explain(RuntimeException e, byte[] content, String origin) {
        List<RuleProblem> problems = new ArrayList<>();
        Throwable cause = NestedExceptionUtils.getMostSpecificCause(e);
        if (cause instanceof CharacterCodingException) {
            return List.of(new RuleProblem(origin, null, null, "it is not valid UTF-8; save the file as UTF-8"));
        }
        if (e instanceof YAMLException && content.length <= RuleFile.MAX_BYTES) {
            // For its hints at the usual mistakes.
            YamlValues.read(content, origin, problems);
        }
        return problems.isEmpty() ? List.of(new RuleProblem(origin, null, null, oneLine(cause))) : problems;
    }

    static String oneLine(Throwable cause) {
        return Text.printable(String.valueOf(cause.getMessage()).replaceAll("\\s+", " "));
    }
}
