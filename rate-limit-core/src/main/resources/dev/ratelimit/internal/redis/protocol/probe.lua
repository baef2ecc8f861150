-- Proves that this server can decide.

-- Every stored value is packed in fields of odd sizes. A server that imitates Redis may pack them otherwise without an error,
-- and would then misread each bucket as full.
local LAYOUT, PACKED = '>I7i4I5I6i7', '\31\255\255\255\255\255\254' .. '\255\255\255\253' .. '\1\0\0\0\4'
  .. '\1\0\0\0\0\5' .. '\255\255\255\0\0\0\0'
local packs, packed = pcall(pack, LAYOUT, 2 ^ 53 - 2, -3, 2 ^ 32 + 4, 2 ^ 40 + 5, -2 ^ 32)
local reads, time, tokens, fraction, full_in, debt = pcall(read, LAYOUT, PACKED)
if not (packs and reads and packed == PACKED and time == 2 ^ 53 - 2 and tokens == -3 and fraction == 2 ^ 32 + 4
    and full_in == 2 ^ 40 + 5 and debt == -2 ^ 32) then
  return redis.error_reply("BADLUA This server's Lua does not pack integers as Redis's struct library does, so it cannot"
    .. " keep buckets. Use Redis or Valkey")
end

-- It has to write: a replica, or a server out of memory, still answers reads.
call('SETEX', KEYS[1], '1', '')
call('MGET', KEYS[1])
call('EXISTS', KEYS[1])
call('DEL', KEYS[1])
return reply[1] .. 'ok'
