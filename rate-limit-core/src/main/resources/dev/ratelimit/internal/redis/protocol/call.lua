-- How every script starts. ARGV[1] and the reply are packed binary, as CallWriter and ReplyReader describe.
-- Numbers are doubles, so every value is a whole number below 2^53, and none is ever turned into text by tostring.

local call, pack, read, floor = redis.call, struct.pack, struct.unpack, math.floor

local input = ARGV[1]
local call_id, now, not_after, shortest_life, permit_ttl, cursor = read('<ddddd', input)
if now < 0 then
  local time = redis.pcall('TIME')
  if time.err then
    return redis.error_reply('NOTIME Scripts may not read the time: ' .. time.err)
  end
  now = time[1] * 1000000 + time[2]
end

local reply = {pack('<dd', call_id, now)}

-- The caller has given up, perhaps because this server was frozen: its requests must not be charged now.
if not_after > 0 and now > not_after then
  return reply[1]
end
