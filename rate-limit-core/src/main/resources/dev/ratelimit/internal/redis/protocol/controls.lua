-- A bucket's block and override, which follow its value or its log's header.

-- Returns a value's controls: nil if it ends at size, false if what follows is not controls.
local function decode_controls(value, size)
  if #value == size then
    return nil
  elseif #value ~= size + CONTROLS_SIZE then
    return false
  end
  local c = {}
  c.blocked_until, c.overridden_until, c.idle_lifetime, c.algorithm, c.capacity, c.refill, c.period =
      read(CONTROLS_LAYOUT, value, size + 1)
  return (c.overridden_until == 0 or makers[c.algorithm] ~= nil and c.capacity * c.refill * c.period > 0) and c
end

local function no_controls()
  return {blocked_until = 0, overridden_until = 0, idle_lifetime = 0, algorithm = 0, capacity = 0, refill = 0,
    period = 0}
end

local function encode_controls(c)
  if c and c.overridden_until > 0 then
    return pack(CONTROLS_LAYOUT, c.blocked_until, c.overridden_until, c.idle_lifetime,
        c.algorithm, c.capacity, c.refill, c.period)
  elseif c and c.blocked_until > 0 then
    return pack(CONTROLS_LAYOUT, c.blocked_until, 0, 0, 0, 0, 0, 0)
  end
  return ''
end

-- Returns, as text, the whole seconds for which a key must live; nil for ever, and false if it holds nothing.
local function lifetime(new_at, c)
  local ends = new_at
  if c then
    if c.overridden_until == FOREVER then
      return nil
    end
    ends = math.max(ends, c.overridden_until, c.blocked_until > 0 and c.blocked_until + EXPIRED_BLOCK_LIFETIME or 0)
  end
  return ends > now and seconds_until(ends)
end
-- Stores a value with the bucket's controls after it, or deletes the key if it would hold nothing.
local function write_string(b, value)
  local controls = b.controls
  local seconds = lifetime(b.new_at, controls)
  if b.header and b.discard_log then
    b.discard_log(b)
  end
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

