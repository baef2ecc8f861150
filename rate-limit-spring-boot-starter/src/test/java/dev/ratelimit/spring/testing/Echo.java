package dev.ratelimit.spring.testing;

import org.springframework.http.ResponseEntity;
import org.springframework.web.bind.annotation.RequestMapping;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RestController;

/** Answers every request that no other handler does, with the status that it asks for. */
@RestController
public class Echo {

    @RequestMapping("/**")
    ResponseEntity<String> any(@RequestParam(defaultValue = "200") int status) {
        return ResponseEntity.status(status).body("handled");
    }
}
