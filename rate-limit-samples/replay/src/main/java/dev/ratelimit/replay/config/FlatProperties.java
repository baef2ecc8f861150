package dev.ratelimit.replay.config;

import dev.ratelimit.internal.text.Spelling;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.UnaryOperator;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Configuration as Spring sees it: flat keys such as {@code rate-limit.rules[0].path}, in any of their spellings. */
final class FlatProperties {

    private static final Pattern ELEMENT = Pattern.compile("\\[([^\\]]*)]|[^.\\[]+");
    private static final Pattern INDEX = Pattern.compile("\\d{1,9}");

    private record Setting(List<String> written, String value) {}

    /** By the folded elements of the key. */
    private final Map<List<String>, Setting> settings = new LinkedHashMap<>();

    /** Flattens one document of maps, lists and scalars. */
    static FlatProperties of(Map<?, ?> document) {
        FlatProperties flat = new FlatProperties();
        document.forEach((key, value) -> flat.add(elements(String.valueOf(key)), value));
        return flat;
    }

    private void add(List<String> key, Object value) {
        if (value instanceof Map<?, ?> map) {
            map.forEach((name, item) -> add(join(key, elements(String.valueOf(name))), item));
        } else if (value instanceof List<?> items && !items.isEmpty()) {
            for (int i = 0; i < items.size(); i++) {
                add(join(key, List.of(String.valueOf(i))), items.get(i));
            }
        } else {
            settings.put(fold(key), new Setting(key, value instanceof List ? "" : String.valueOf(value)));
        }
    }

    /** Lays a later document over these. As in Spring, maps merge and a list is replaced as a whole. */
    void overrideWith(FlatProperties later) {
        Set<List<String>> replaced =
                later.settings.keySet().stream().map(FlatProperties::upToIndex).collect(Collectors.toSet());
        settings.keySet().removeIf(key -> replaced.contains(upToIndex(key)));
        settings.putAll(later.settings);
    }

    @Nullable
    String get(String key) {
        Setting setting = settings.get(fold(elements(key)));
        return setting == null ? null : setting.value();
    }

    boolean has(String prefix) {
        return !under(prefix).isEmpty();
    }

    /** Returns the items of a list, which may also be written with commas. */
    List<String> list(String key, UnaryOperator<String> resolver) {
        return under(key).stream()
                .flatMap(
                        setting -> Arrays.stream(resolver.apply(setting.value()).split(",", -1)))
                .map(String::strip)
                .filter(item -> !item.isEmpty())
                .toList();
    }

    /** Returns the names one level under a key, as written. */
    List<String> children(String key) {
        int depth = elements(key).size();
        return under(key).stream()
                .filter(setting -> setting.written().size() > depth)
                .map(setting -> setting.written().get(depth))
                .distinct()
                .toList();
    }

    /** Returns what is under a key as maps, lists and texts again; null if there is nothing. */
    @Nullable
    Object tree(String key, UnaryOperator<String> resolver) {
        List<Setting> found = under(key);
        return found.isEmpty() ? null : tree(found, elements(key).size(), resolver);
    }

    private static Object tree(List<Setting> found, int depth, UnaryOperator<String> resolver) {
        Map<String, List<Setting>> children = new LinkedHashMap<>();
        for (Setting setting : found) {
            if (setting.written().size() > depth) {
                children.computeIfAbsent(Spelling.fold(setting.written().get(depth)), name -> new ArrayList<>())
                        .add(setting);
            }
        }
        if (children.isEmpty()) {
            return resolver.apply(found.get(0).value());
        }
        if (children.keySet().stream().allMatch(INDEX.asMatchPredicate())) {
            return children.entrySet().stream()
                    .sorted(Comparator.comparingInt(child -> Integer.parseInt(child.getKey())))
                    .map(child -> tree(child.getValue(), depth + 1, resolver))
                    .toList();
        }
        Map<String, Object> map = new LinkedHashMap<>();
        children.values()
                .forEach(child -> map.put(child.get(0).written().get(depth), tree(child, depth + 1, resolver)));
        return map;
    }

    private List<Setting> under(String key) {
        List<String> prefix = fold(elements(key));
        return settings.entrySet().stream()
                .filter(entry -> entry.getKey().size() >= prefix.size()
                        && entry.getKey().subList(0, prefix.size()).equals(prefix))
                .map(Map.Entry::getValue)
                .toList();
    }

    private static List<String> upToIndex(List<String> key) {
        return key.stream().takeWhile(INDEX.asMatchPredicate().negate()).toList();
    }

    private static List<String> elements(String key) {
        return ELEMENT.matcher(key)
                .results()
                .map(found -> found.group(1) == null ? found.group() : found.group(1))
                .toList();
    }

    private static List<String> fold(List<String> key) {
        return key.stream().map(Spelling::fold).toList();
    }

    private static List<String> join(List<String> start, List<String> end) {
        return Stream.concat(start.stream(), end.stream()).toList();
    }
}
