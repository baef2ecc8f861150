package dev.ratelimit.paidapi;

import java.util.Map;
import org.springframework.http.ResponseEntity;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PathVariable;
import org.springframework.web.bind.annotation.RestController;

/** What is sold. */
@RestController
class ThingsController {

    @GetMapping("/v1/things/{id}")
    ResponseEntity<Map<String, Long>> thing(@PathVariable("id") long id) {
        return id > 0
                ? ResponseEntity.ok(Map.of("id", id))
                : ResponseEntity.notFound().build();
    }
}
