package dev.ratelimit.replay.config;

import dev.ratelimit.internal.text.Spelling;
import java.io.ByteArrayInputStream;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.yaml.snakeyaml.LoaderOptions;
import org.yaml.snakeyaml.Yaml;
import org.yaml.snakeyaml.error.YAMLException;
import org.yaml.snakeyaml.events.AliasEvent;
import org.yaml.snakeyaml.events.CollectionEndEvent;
import org.yaml.snakeyaml.events.CollectionStartEvent;
import org.yaml.snakeyaml.events.Event;
import org.yaml.snakeyaml.events.MappingStartEvent;
import org.yaml.snakeyaml.events.NodeEvent;
import org.yaml.snakeyaml.events.ScalarEvent;
import org.yaml.snakeyaml.reader.UnicodeReader;

/** What must be known of a YAML file before it is loaded: its kind, and its size once aliases are expanded. */
final class YamlOutline {

    static final long MAX_VALUES = 1_000_000;

    private static final Set<String> CONFIGURATION_KEYS = Set.of("ratelimit", "spring", "server");

    private record Open(@Nullable String anchor, long valuesBefore) {}

    private final Deque<Open> open = new ArrayDeque<>();
    private final Map<String, Long> anchorSizes = new HashMap<>();
    private long values;
    private boolean inMap;
    private int topLevelNodes;
    private boolean configuration;

    private YamlOutline() {}

    static YamlOutline of(byte[] content) {
        YamlOutline outline = new YamlOutline();
        LoaderOptions options = new LoaderOptions();
        options.setCodePointLimit(Integer.MAX_VALUE);
        try {
            for (Event event : new Yaml(options).parse(new UnicodeReader(new ByteArrayInputStream(content)))) {
                outline.add(event);
                if (outline.isTooLarge() || outline.open.size() > options.getNestingDepthLimit() + 1) {
                    break;
                }
            }
        } catch (YAMLException | NumberFormatException e) {
            // Whatever loads the file reports its syntax.
        }
        return outline;
    }

    /** Tells an application's configuration from a rule file. */
    boolean isConfiguration() {
        return configuration;
    }

    boolean isTooLarge() {
        return values > MAX_VALUES;
    }

    private void add(Event event) {
        if (event instanceof CollectionEndEvent) {
            Open closed = open.pop();
            if (closed.anchor() != null) {
                anchorSizes.put(closed.anchor(), values - closed.valuesBefore());
            }
        } else if (event instanceof NodeEvent node) {
            readTopLevel(node);
            if (node instanceof CollectionStartEvent) {
                open.push(new Open(node.getAnchor(), values));
                if (node.getAnchor() != null) {
                    // An alias inside its own anchor never ends.
                    anchorSizes.put(node.getAnchor(), MAX_VALUES);
                }
            }
            values += node instanceof AliasEvent ? anchorSizes.getOrDefault(node.getAnchor(), 1L) : 1;
        }
    }

    private void readTopLevel(NodeEvent node) {
        if (open.isEmpty()) {
            inMap = node instanceof MappingStartEvent;
            topLevelNodes = 0;
        } else if (open.size() == 1 && inMap && topLevelNodes++ % 2 == 0 && node instanceof ScalarEvent key) {
            configuration |=
                    CONFIGURATION_KEYS.contains(Spelling.fold(key.getValue().split("[.\\[]", 2)[0]));
        }
    }
}
