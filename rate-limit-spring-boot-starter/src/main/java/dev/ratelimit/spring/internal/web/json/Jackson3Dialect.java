package dev.ratelimit.spring.internal.web.json;

import java.io.InputStream;
import java.io.Reader;
import java.util.Locale;
import org.jspecify.annotations.Nullable;
import tools.jackson.core.JsonParser;
import tools.jackson.core.JsonToken;
import tools.jackson.databind.DeserializationFeature;
import tools.jackson.databind.MapperFeature;
import tools.jackson.databind.ObjectMapper;

/** Reads with the parser of a Jackson 3 mapper. */
record Jackson3Dialect(ObjectMapper mapper) implements Dialect {

    static Dialect of(Object jackson3Mapper) {
        return new Jackson3Dialect((ObjectMapper) jackson3Mapper);
    }

    @Override
    public Tokens parse(InputStream bytes) {
        return new Parsed(mapper.createParser(bytes));
    }

    @Override
    public Tokens parse(Reader text) {
        return new Parsed(mapper.createParser(text));
    }

    @Override
    public boolean unwrapsArrays() {
        return mapper.isEnabled(DeserializationFeature.UNWRAP_SINGLE_VALUE_ARRAYS);
    }

    @Override
    public @Nullable Locale caseFolding() {
        return mapper.isEnabled(MapperFeature.ACCEPT_CASE_INSENSITIVE_PROPERTIES)
                ? mapper.deserializationConfig().getLocale()
                : null;
    }

    private record Parsed(JsonParser parser) implements Tokens {

        @Override
        public Token next() {
            JsonToken token = parser.nextToken();
            if (token == null || token.isStructEnd()) {
                return Token.END;
            } else if (token.isStructStart()) {
                return token == JsonToken.START_OBJECT ? Token.OBJECT : Token.ARRAY;
            } else if (token.isScalarValue()) {
                return token == JsonToken.VALUE_NULL ? Token.NULL : Token.SCALAR;
            }
            return Token.NAME;
        }

        @Override
        public String text() {
            return parser.getString();
        }

        @Override
        public void skipChildren() {
            parser.skipChildren();
        }
    }
}
