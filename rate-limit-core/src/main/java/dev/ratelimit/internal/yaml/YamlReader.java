package dev.ratelimit.internal.yaml;

import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.internal.text.Text;
import java.io.StringReader;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.yaml.snakeyaml.LoaderOptions;
import org.yaml.snakeyaml.Yaml;
import org.yaml.snakeyaml.error.Mark;
import org.yaml.snakeyaml.error.MarkedYAMLException;
import org.yaml.snakeyaml.error.YAMLException;
import org.yaml.snakeyaml.nodes.MappingNode;
import org.yaml.snakeyaml.nodes.NodeTuple;
import org.yaml.snakeyaml.nodes.ScalarNode;
import org.yaml.snakeyaml.nodes.SequenceNode;
import org.yaml.snakeyaml.nodes.Tag;

/** Reads YAML or JSON into {@link YamlNode}s. No object is ever constructed from a tag. */
public final class YamlReader {

    private static final int MAX_DEPTH = 20;
    private static final int MAX_VALUES = 300_000;

    private int values;

    private YamlReader() {}

    /** Returns each document that is not empty. */
    public static List<YamlNode> read(byte[] content) throws UnreadableException {
        String text = tidy(new String(content, charset(content)));
        LoaderOptions options = new LoaderOptions();
        options.setNestingDepthLimit(MAX_DEPTH);
        // Aliases are counted by what they expand to, below.
        options.setMaxAliasesForCollections(MAX_VALUES);
        try {
            YamlReader reader = new YamlReader();
            List<YamlNode> documents = new ArrayList<>();
            for (org.yaml.snakeyaml.nodes.Node document : new Yaml(options).composeAll(new StringReader(text))) {
                if (!document.getTag().equals(Tag.NULL)) {
                    documents.add(reader.convert(document, 0));
                }
            }
            return documents;
        } catch (MarkedYAMLException e) {
            throw explain(e, text.lines().toList());
        } catch (YAMLException | NumberFormatException e) {
            throw new UnreadableException(0, "not readable as YAML or JSON: " + Text.printable("" + e.getMessage()));
        }
    }

    /** Tells the encoding by the byte-order mark, or by where a first ASCII character leaves its zero bytes. */
    private static Charset charset(byte[] bytes) {
        if (bytes.length >= 4 && bytes[0] == 0 && bytes[1] == 0) {
            return Charset.forName("UTF-32BE");
        }
        if (bytes.length >= 4 && bytes[2] == 0 && bytes[3] == 0) {
            return Charset.forName("UTF-32LE");
        }
        if (bytes.length >= 2 && (bytes[0] == 0 || bytes[0] == (byte) 0xfe)) {
            return StandardCharsets.UTF_16BE;
        }
        if (bytes.length >= 2 && (bytes[1] == 0 || bytes[0] == (byte) 0xff)) {
            return StandardCharsets.UTF_16LE;
        }
        return StandardCharsets.UTF_8;
    }

    private static String tidy(String text) {
        String plain = text.replace("\ufeff", "").replace('\u00a0', ' ');
        // Editors allow lines of // comments in JSON.
        plain = plain.replaceAll("(?m)^[ \\t]*+//.*", "");
        String start = plain.stripLeading();
        // JSON may be indented with tabs and may escape slashes; this YAML parser allows neither.
        return start.startsWith("{") || start.startsWith("[")
                ? plain.replace('\t', ' ').replace("\\\\", "\\u005c").replace("\\/", "/")
                : plain;
    }

    private static UnreadableException explain(MarkedYAMLException e, List<String> lines) {
        for (Mark mark : new Mark[] {e.getProblemMark(), e.getContextMark()}) {
            String hint = mark == null || mark.getLine() >= lines.size()
                    ? null
                    : YamlHints.explain(lines.get(mark.getLine()));
            if (hint != null) {
                return new UnreadableException(line(mark), hint);
            }
        }
        return new UnreadableException(
                line(e.getProblemMark()), "not valid YAML or JSON: " + Text.printable("" + e.getProblem()));
    }

    private YamlNode convert(org.yaml.snakeyaml.nodes.Node node, int depth) throws UnreadableException {
        int line = line(node.getStartMark());
        if (depth > MAX_DEPTH) {
            throw new UnreadableException(line, "nested more than " + MAX_DEPTH + " deep, or an alias holds itself");
        }
        if (++values > MAX_VALUES) {
            throw new UnreadableException(line, "more than " + MAX_VALUES + " values once aliases are expanded");
        }
        if (node instanceof ScalarNode scalar) {
            return new YamlNode.Scalar(scalar.getTag().equals(Tag.NULL) ? "" : scalar.getValue(), line);
        }
        if (node instanceof SequenceNode sequence) {
            List<YamlNode> items = new ArrayList<>();
            for (org.yaml.snakeyaml.nodes.Node item : sequence.getValue()) {
                items.add(convert(item, depth + 1));
            }
            return new YamlNode.Sequence(items, line);
        }
        return new YamlNode.Mapping(members((MappingNode) node, depth), line);
    }

    private List<YamlNode.Member> members(MappingNode mapping, int depth) throws UnreadableException {
        List<YamlNode.Member> members = new ArrayList<>();
        List<YamlNode> merged = new ArrayList<>();
        for (NodeTuple tuple : mapping.getValue()) {
            int line = line(tuple.getKeyNode().getStartMark());
            YamlNode value = convert(tuple.getValueNode(), depth + 1);
            if (!(tuple.getKeyNode() instanceof ScalarNode key)) {
                throw new UnreadableException(line, "a key must be plain text; put a value with { in quotes");
            }
            if (key.getTag().equals(Tag.MERGE)) {
                merged.addAll(value instanceof YamlNode.Sequence list ? list.items() : List.of(value));
            } else {
                members.add(new YamlNode.Member(key.getValue(), value, line));
            }
        }
        Set<String> keys = new HashSet<>();
        members.forEach(member -> keys.add(Spelling.fold(member.key())));
        for (YamlNode source : merged) {
            if (!(source instanceof YamlNode.Mapping defaults)) {
                throw new UnreadableException(source.line(), "<< merges only maps");
            }
            for (YamlNode.Member member : defaults.members()) {
                if (keys.add(Spelling.fold(member.key()))) {
                    members.add(member);
                }
            }
        }
        return members;
    }

    private static int line(@Nullable Mark mark) {
        return mark == null ? 0 : mark.getLine() + 1;
    }
}
