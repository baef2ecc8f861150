package dev.ratelimit.demo;

import java.util.Map;
import org.springframework.http.HttpStatus;
import org.springframework.http.ResponseEntity;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RestController;

@RestController
class LoginController {

    /** Anyone can log in with the password {@code demo}. Only the other attempts count against the limit. */
    @PostMapping("/login")
    ResponseEntity<Map<String, String>> login(@RequestParam String username, @RequestParam String password) {
        return password.equals("demo")
                ? ResponseEntity.ok(Map.of("user", username))
                : ResponseEntity.status(HttpStatus.UNAUTHORIZED).body(Map.of("error", "wrong password"));
    }
}
