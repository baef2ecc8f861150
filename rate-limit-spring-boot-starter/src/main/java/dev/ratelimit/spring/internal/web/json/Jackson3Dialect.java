package dev.ratelimit.spring.internal.web.json;

import java.io.InputStream;
import java.io.Reader;
import java.util.Locale;
import org.jspecify.annotations.Nullable;
import tools.jackson.core.JsonParser;
import tools.jackson.core.JsonToken;
import tools.jackson.core.ObjectReadContext;
import tools.jackson.core.TokenStreamFactory;
import tools.jackson.core.json.JsonFactory;
import tools.jackson.core.json.JsonReadFeature;
import tools.jackson.databind.DeserializationConfig;
import tools.jackson.databind.DeserializationFeature;
import tools.jackson.databind.MapperFeature;
import tools.jackson.databind.ObjectMapper;

/**
 * Reads with the parser of a Jackson 3 mapper.
 *
 * @param ownFactory makes the parsers in the stead of the mapper's factory, if it is set
 */
record Jackson3Dialect(ObjectMapper mapper, @Nullable TokenStreamFactory ownFactory) implements Dialect {

    static Dialect of(Object jackson3Mapper) {
        return new Jackson3Dialect((ObjectMapper) jackson3Mapper, null);
    }

    @Override
    public Tokens parse(InputStream bytes) {
        return new Parsed(
                ownFactory == null
                        ? mapper.createParser(bytes)
                        : ownFactory.createParser(new Features(mapper.deserializationConfig()), bytes));
    }

    @Override
    public Tokens parse(Reader text) {
        return new Parsed(
                ownFactory == null
                        ? mapper.createParser(text)
                        : ownFactory.createParser(new Features(mapper.deserializationConfig()), text));
    }

    @Override
    public Dialect withoutNameTable() {
        // For the same two reasons as in Jackson 2.
        TokenStreamFactory factory = mapper.tokenStreamFactory();
        if (factory.getClass() != JsonFactory.class
                || JsonReadFeature.ALLOW_UNQUOTED_PROPERTY_NAMES.enabledIn(
                        mapper.deserializationConfig().getFormatReadFeatures())) {
            return this;
        }
        return new Jackson3Dialect(
                mapper,
                factory.rebuild()
                        .disable(TokenStreamFactory.Feature.CANONICALIZE_PROPERTY_NAMES)
                        .build());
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

    /** Gives a parser the mapper's settings, which in Jackson 3 its factory does not hold. */
    private static final class Features extends ObjectReadContext.Base {
        private final DeserializationConfig config;

        Features(DeserializationConfig config) {
            this.config = config;
        }

        @Override
        public int getStreamReadFeatures(int defaults) {
            return config.getStreamReadFeatures();
        }

        @Override
        public int getFormatReadFeatures(int defaults) {
            return config.getFormatReadFeatures();
        }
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
