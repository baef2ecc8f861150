package dev.ratelimit.spring.internal.web.json;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.core.sym.ByteQuadsCanonicalizer;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.ByteArrayInputStream;
import java.nio.charset.StandardCharsets;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.springframework.context.support.GenericApplicationContext;
import org.springframework.http.converter.json.MappingJackson2HttpMessageConverter;
import org.springframework.mock.web.MockHttpServletRequest;
import org.springframework.test.util.ReflectionTestUtils;
import org.springframework.web.servlet.mvc.method.annotation.RequestMappingHandlerAdapter;

class FieldNamesTest {

    @Test
    void aStrangersNamesDoNotStayInTheApplicationsMapper() throws Exception {
        ObjectMapper mapper = new ObjectMapper();
        RequestMappingHandlerAdapter adapter = new RequestMappingHandlerAdapter();
        adapter.setMessageConverters(List.of(new MappingJackson2HttpMessageConverter(mapper)));
        MockHttpServletRequest request = new MockHttpServletRequest();
        request.setContentType("application/json");
        byte[] body = "{\"invented\":1,\"id\":\"ann\"}".getBytes(StandardCharsets.UTF_8);
        ByteQuadsCanonicalizer names =
                (ByteQuadsCanonicalizer) ReflectionTestUtils.getField(mapper.getFactory(), "_byteSymbolCanonicalizer");

        try (GenericApplicationContext context = new GenericApplicationContext()) {
            context.getBeanFactory().registerSingleton("requestMappingHandlerAdapter", adapter);
            context.refresh();
            JsonBody json = new JsonBodies(1000, context).open(request, () -> new ByteArrayInputStream(body));
            assertThat(json.value("id")).isEqualTo("ann");
        }

        assertThat(names.size()).isZero();
        mapper.readTree(body);
        assertThat(names.size()).as("the table that the mapper itself fills").isEqualTo(2);
    }
}
