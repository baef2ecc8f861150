package dev.ratelimit.spring.internal.web.json;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.core.json.JsonReadFeature;
import com.fasterxml.jackson.core.sym.ByteQuadsCanonicalizer;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.json.JsonMapper;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.charset.Charset;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.context.support.GenericApplicationContext;
import org.springframework.http.converter.json.MappingJackson2HttpMessageConverter;
import org.springframework.mock.web.MockHttpServletRequest;
import org.springframework.test.util.ReflectionTestUtils;
import org.springframework.web.servlet.mvc.method.annotation.RequestMappingHandlerAdapter;

/** Strangers must not fill Jackson's table of field names, and going round it must not change a key. */
class FieldNamesTest {

    private static final String PADDING = " ".repeat(40_000);

    private record Bytes(ByteArrayInputStream all) implements JsonBodies.Source {
        @Override
        public JsonBodies.Start start() {
            throw new AssertionError("A body that is declared to be JSON is read whole");
        }

        @Override
        public boolean tooLarge() {
            return false;
        }

        @Override
        public Optional<String> search(Function<ByteArrayInputStream, Optional<String>> parser) {
            all.reset();
            return parser.apply(all);
        }
    }

    private static JsonBody open(ObjectMapper mapper, byte[] body) {
        RequestMappingHandlerAdapter adapter = new RequestMappingHandlerAdapter();
        adapter.setMessageConverters(List.of(new MappingJackson2HttpMessageConverter(mapper)));
        GenericApplicationContext context = new GenericApplicationContext();
        context.getBeanFactory().registerSingleton("requestMappingHandlerAdapter", adapter);
        context.refresh();
        MockHttpServletRequest request = new MockHttpServletRequest();
        request.setContentType("application/json");
        return new JsonBodies(1_000_000, context).open(request, new Bytes(new ByteArrayInputStream(body)));
    }

    @Test
    void aStrangersNamesDoNotStayInTheApplicationsMapper() throws IOException {
        ObjectMapper mapper = new ObjectMapper();
        byte[] body = "{\"invented\":1,\"id\":\"ann\"}".getBytes(UTF_8);
        ByteQuadsCanonicalizer names =
                (ByteQuadsCanonicalizer) ReflectionTestUtils.getField(mapper.getFactory(), "_byteSymbolCanonicalizer");

        assertThat(open(mapper, body).value("id")).isEqualTo("ann");
        assertThat(names.size()).isZero();
        mapper.readTree(body);
        assertThat(names.size()).as("the table that the mapper itself fills").isEqualTo(2);
    }

    @ParameterizedTest
    @ValueSource(strings = {"UTF-8", "UTF-16", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"})
    void aLargeBodyHasTheValueThatTheMapperReads(String charset) throws IOException {
        ObjectMapper mapper =
                JsonMapper.builder().enable(JsonReadFeature.ALLOW_JAVA_COMMENTS).build();
        for (String start : charset.equals("UTF-16") ? List.of("") : List.of("", "\uFEFF")) {
            byte[] body = (start + "{\"id\":1,/*é*/" + PADDING + "\"\\u0069d\":\"é😀\\n\"}")
                    .getBytes(Charset.forName(charset));
            JsonBody json = open(mapper, body);
            assertThat(json.excess()).isNull();
            assertThat(json.value("id"))
                    .isEqualTo("é😀\n")
                    .isEqualTo(mapper.readTree(body).get("id").asText());
        }
    }

    /** These collide in the table for characters, which gives up on them, and not in the one that the handler uses. */
    @Test
    void collidingNamesDoNotHideTheValueOfALargeBody() throws IOException {
        String names = IntStream.range(4096, 8192)
                .mapToObj(
                        i -> "\"" + Integer.toBinaryString(i).replace("0", "Ab").replace("1", "BA") + "\":0,")
                .collect(Collectors.joining());
        byte[] body = ("{" + names + "\"id\":\"ann\"}").getBytes(UTF_8);
        assertThat(open(new ObjectMapper(), body).value("id")).isEqualTo("ann");
    }

    /** The two bytes are a forbidden spelling of the letter a, which Jackson reads only with its table. */
    @Test
    void aLargeBodyOfMalformedUtf8IsRefused() {
        String body = "{\"id\":\"\u00c1\u00a1nn\"}";
        assertThat(open(new ObjectMapper(), body.getBytes(ISO_8859_1)).excess()).isNull();
        assertThat(open(new ObjectMapper(), (body + PADDING).getBytes(ISO_8859_1))
                        .excess())
                .isEqualTo("The body is larger than 32768 bytes and is not valid UTF-8.");
    }

    @Test
    void anUnquotedNameDoesNotHideTheValueOfALargeBody() {
        ObjectMapper mapper = JsonMapper.builder()
                .enable(JsonReadFeature.ALLOW_UNQUOTED_FIELD_NAMES)
                .build();
        assertThat(open(mapper, ("{a→:1,id:\"ann\"}" + PADDING).getBytes(UTF_8)).value("id"))
                .isEqualTo("ann");
    }

    @Test
    void eachJacksonKeepsItsSettingsWithoutTheTable() throws IOException {
        String body = "{'id':'ann'}";
        Dialect two = Jackson2Mappers.dialect(
                JsonMapper.builder().enable(JsonReadFeature.ALLOW_SINGLE_QUOTES).build());
        Dialect three = Jackson3Dialect.of(tools.jackson.databind.json.JsonMapper.builder()
                .enable(tools.jackson.core.json.JsonReadFeature.ALLOW_SINGLE_QUOTES)
                .build());
        for (Dialect dialect : List.of(two.withoutNameTable(), three.withoutNameTable())) {
            Tokens tokens = dialect.parse(new ByteArrayInputStream(body.getBytes(UTF_8)));
            assertThat(ValueSearch.find(tokens, dialect, "id")).isEqualTo("ann");
        }
    }
}
