package com.example

import kotlinx.coroutines.delay
import org.springframework.context.annotation.Bean
import org.springframework.stereotype.Service
import org.springframework.web.bind.annotation.GetMapping
import org.springframework.web.bind.annotation.PathVariable
import org.springframework.web.bind.annotation.PostMapping
import org.springframework.web.bind.annotation.RestController

// From here on this is the guide's example, word for word.
import dev.ratelimit.spring.RateLimited
import dev.ratelimit.spring.RequestCost

@Service
class Codes {

    @RateLimited(value = ["2/1h"], key = "{arg.phone}")
    suspend fun send(phone: String): String {
        delay(10) // stands in for the call that sends it
        return "sent"
    }
}

@RestController
class Phones(private val codes: Codes) {

    @Bean
    fun pageSize() = RequestCost { request -> request.getParameter("size")?.toLongOrNull()?.coerceIn(1, 100) ?: 1 }

    @RateLimited("10/1m")
    @PostMapping("/api/codes/{phone}")
    suspend fun sendCode(@PathVariable phone: String) = codes.send(phone)

    @GetMapping("/api/phones")
    fun phones() = listOf("555")
}
