package dev.ratelimit.spring.internal.web.json;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.core.sym.ByteQuadsCanonicalizer;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.ByteArrayInputStream;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import org.junit.jupiter.api.Test;
import org.springframework.context.support.GenericApplicationContext;
import org.springframework.http.converter.json.MappingJackson2HttpMessageConverter;
import org.springframework.mock.web.MockHttpServletRequest;
import org.springframework.test.util.ReflectionTestUtils;
import org.springframework.web.servlet.mvc.method.annotation.RequestMappingHandlerAdapter;

class FieldNamesTest {

    private record Bytes(String text) implements JsonBodies.Source {
        @Override
        public boolean tooLarge() {
            return false;
        }

        @Override
        public Optional<String> search(Function<InputStream, Optional<String>> parser) {
            return parser.apply(new ByteArrayInputStream(text.getBytes(StandardCharsets.UTF_8)));
        }
    }

    @Test
    void aStrangersNamesDoNotStayInTheApplicationsMapper() throws Exception {
        ObjectMapper mapper = new ObjectMapper();
        RequestMappingHandlerAdapter adapter = new RequestMappingHandlerAdapter();
        adapter.setMessageConverters(List.of(new MappingJackson2HttpMessageConverter(mapper)));
        MockHttpServletRequest request = new MockHttpServletRequest();
        request.setContentType("application/json");
        String body = "{\"invented\":1,\"id\":\"ann\"}";
        ByteQuadsCanonicalizer names =
                (ByteQuadsCanonicalizer) ReflectionTestUtils.getField(mapper.getFactory(), "_byteSymbolCanonicalizer");

        try (GenericApplicationContext context = new GenericApplicationContext()) {
            context.getBeanFactory().registerSingleton("requestMappingHandlerAdapter", adapter);
            context.refresh();
            JsonBody json = new JsonBodies(1000, context).open(request, new Bytes(body));
            assertThat(json.value("id")).isEqualTo("ann");
        }

        assertThat(names.size()).isZero();
        mapper.readTree(body.getBytes(StandardCharsets.UTF_8));
        assertThat(names.size()).as("the table that the mapper itself fills").isEqualTo(2);
    }
}
