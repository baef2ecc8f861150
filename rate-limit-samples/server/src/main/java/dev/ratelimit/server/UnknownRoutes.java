package dev.ratelimit.server;

import org.springframework.http.HttpStatus;
import org.springframework.http.MediaType;
import org.springframework.http.ResponseEntity;
import org.springframework.web.bind.annotation.RequestMapping;
import org.springframework.web.bind.annotation.RestController;

/** The service leaves other paths to its host application, and this one has nothing else to serve. */
@RestController
class UnknownRoutes {

    @RequestMapping("/**")
    ResponseEntity<String> notFound() {
        return ResponseEntity.status(HttpStatus.NOT_FOUND)
                .contentType(MediaType.APPLICATION_JSON)
                .body("{\"error\":\"not_found\",\"message\":\"There is no such route\"}");
    }
}
