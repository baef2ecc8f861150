-- Reads the keys of a batch of requests.
-- Input: whether its limits and claims suit plain.lua, a limit for each key, then the requests' claims.

local count, input_size = #KEYS, #input
local is_plain = string.byte(input, cursor) == 1
cursor = cursor + 1
local values = call('MGET', unpack(KEYS))

-- MGET answers nil for a log or a foreign type too. One EXISTS tells whether any such key needs a closer look.
local missing
for i = 1, count do
  if not values[i] and (is_plain or string.byte(input, cursor + (i - 1) * 25) ~= SLIDING_WINDOW) then
    missing = missing or {}
    missing[#missing + 1] = KEYS[i]
  end
end
local some_exist = missing and call('EXISTS', unpack(missing)) > 0
