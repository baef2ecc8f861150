-- The kinds of limit. Each has a file that defines its meter, the twin of its class in Java, as a table of functions on a
-- bucket b. A meter is made only when a call meets it, since every function costs a closure in every call.
--
--   decode(b, value)         Sets the stored fields from a string with one of its tags. Returns its size without the
--                            controls, or nil if it is not valid.
--   view(b, time)            Brings the stored fields to a time under b's limit, whichever meter decoded them.
--   take(b, tokens)          Takes tokens, into debt if need be.
--   give(b, tokens, at)      Gives tokens back: those of the charge at a time, or without one the latest.
--   write(b)                 Stores it, usually through write_string.
--   describe(b, cost)        Returns the numbers that Java's readLevel reads.
--   export(b), import(b, …)  Give and take what a snapshot holds: tokens, fraction and time, then any entries.
--   check_reads(b), check_writes(b)   Optional: fail now on a command that the ACL would refuse half way.
--
-- The stored fields are tokens, fraction, stored_period, at, new_at, and the meter's own in detail.

local makers, meters, meter_of_tag = {}, {}, {}

local function define(id, tags, make)
  makers[id] = make
  for i = 1, #tags do
    meter_of_tag[tags[i]] = id
  end
end

local function meter(id)
  local made = meters[id]
  if not made then
    made = makers[id]()
    meters[id] = made
  end
  return made
end

-- Stores a value with the bucket's controls after it, or deletes the key if it would hold nothing.
local function write_string(b, value)
  local controls = b.controls
  local seconds = lifetime(b.new_at, controls)
  b.header = false
  if seconds == false then
    if b.exists then
      call('DEL', b.key)
    end
    b.exists = false
    return
  end
  if controls then
    value = value .. encode_controls(controls)
  end
  if seconds then
    call('SETEX', b.key, seconds, value)
  else
    call('SET', b.key, value)
  end
  b.exists = true
end

