package dev.ratelimit.spring.internal.web.json;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonFactoryBuilder;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.json.JsonReadFeature;
import java.io.IOException;
import java.io.InputStream;
import java.io.Reader;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** Reads with Jackson 2's parser. */
record Jackson2Dialect(
        JsonFactory factory,
        boolean unwrapsArrays,
        @Nullable Locale caseFolding) implements Dialect {

    /** For an application whose parser is unknown, and so may accept more than the standard does. */
    static Dialect lenient() {
        JsonFactoryBuilder builder = new JsonFactoryBuilder();
        for (JsonReadFeature feature : JsonReadFeature.values()) {
            builder.configure(feature, feature.name().startsWith("ALLOW_"));
        }
        return new Jackson2Dialect(builder.build(), false, null);
    }

    @Override
    public Tokens parse(InputStream bytes) throws IOException {
        return new Parsed(factory.createParser(bytes));
    }

    @Override
    public Tokens parse(Reader text) throws IOException {
        return new Parsed(factory.createParser(text));
    }

    @Override
    public Dialect withoutNameTable() {
        // A subclass may parse in its own way, and the parser without the table takes other letters in an unquoted
        // name.
        boolean stock = factory.getClass().getName().startsWith("com.fasterxml.jackson.")
                && JsonFactory.FORMAT_NAME_JSON.equals(factory.getFormatName());
        if (!stock || factory.isEnabled(JsonReadFeature.ALLOW_UNQUOTED_FIELD_NAMES.mappedFeature())) {
            return this;
        }
        return new Jackson2Dialect(
                factory.rebuild()
                        .disable(JsonFactory.Feature.CANONICALIZE_FIELD_NAMES)
                        .build(),
                unwrapsArrays,
                caseFolding);
    }

    private record Parsed(JsonParser parser) implements Tokens {

        @Override
        public Token next() throws IOException {
            JsonToken token = parser.nextToken();
            if (token == null || token.isStructEnd()) {
                return Token.END;
            }
            return switch (token) {
                case START_OBJECT -> Token.OBJECT;
                case START_ARRAY -> Token.ARRAY;
                case FIELD_NAME -> Token.NAME;
                case VALUE_NULL -> Token.NULL;
                default -> Token.SCALAR;
            };
        }

        @Override
        public String text() throws IOException {
            return parser.getText();
        }

        @Override
        public void skipChildren() throws IOException {
            parser.skipChildren();
        }
    }
}
