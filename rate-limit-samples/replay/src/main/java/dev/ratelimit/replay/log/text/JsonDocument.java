package dev.ratelimit.replay.log.text;

import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.JsonToken;
import java.io.EOFException;
import java.io.IOException;
import java.io.Reader;
import java.io.StringWriter;
import org.jspecify.annotations.Nullable;

/** Streams the objects of a JSON array, or indented objects, as if each were on a line of its own. */
final class JsonDocument implements Lines {

    private final JsonParser parser;
    private long number;

    JsonDocument(Reader reader) throws IOException {
        parser = JsonObjects.FACTORY.createParser(reader);
    }

    static boolean starts(String head) {
        return head.matches("(?s)\\[\\s*+[{\\]].*|\\{[ \\t]*+[\\r\\n]\\s*+\".*");
    }

    @Override
    public long number() {
        return number;
    }

    @Override
    public @Nullable String next() throws IOException {
        try {
            JsonToken token = parser.nextToken();
            while (token == JsonToken.START_ARRAY || token == JsonToken.END_ARRAY) {
                token = parser.nextToken();
            }
            if (token == null) {
                return null;
            }
            int line = parser.currentTokenLocation().getLineNr();
            String entry = token == JsonToken.START_OBJECT ? object() : parser.getText();
            number = line;
            return entry;
        } catch (JsonProcessingException e) {
            // Unlike a line end, nothing shows where the next entry starts.
            throw new EOFException(
                    "invalid JSON on line " + parser.currentLocation().getLineNr() + ", column "
                            + parser.currentLocation().getColumnNr());
        }
    }

    private String object() throws IOException {
        StringWriter text = new StringWriter();
        try (JsonGenerator copy = JsonObjects.FACTORY.createGenerator(text)) {
            int depth = 0;
            do {
                JsonToken token = parser.currentToken();
                depth += token.isStructStart() ? 1 : token.isStructEnd() ? -1 : 0;
                if (text.getBuffer().length() >= LineReader.MAX_LINE) {
                    continue;
                }
                if (token.isNumeric()) {
                    copy.writeNumber(parser.getText());
                } else {
                    copy.copyCurrentEvent(parser);
                }
            } while (depth > 0 && parser.nextToken() != null);
        }
        return text.toString();
    }
}
