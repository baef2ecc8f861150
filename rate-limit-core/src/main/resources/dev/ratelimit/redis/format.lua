-- Version 1 of what is stored; docs/formats.md describes it. The first byte is the version and the layout.

local COMPACT, WIDE, LOG_HEADER = 0x11, 0x12, 0x13
local COMPACT_LAYOUT, COMPACT_SIZE = '>BI7i4I5I5I6', 28
local WIDE_LAYOUT, WIDE_SIZE = '>BI7i7I7I7I7', 36
local CONTROLS_LAYOUT, CONTROLS_SIZE = '>I7I7I7BI7I7I7', 43
local SLIDING_WINDOW = 1
local FOREVER, HORIZON, EXPIRED_BLOCK_LIFETIME = 2 ^ 53 - 1, 3153600000000000, 3600000000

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
  return (c.overridden_until == 0 or c.algorithm <= SLIDING_WINDOW and c.capacity * c.refill * c.period > 0) and c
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

local seconds_text = {}

-- Returns, as text, the whole seconds for which a key must live; nil for ever, and false if it holds nothing.
local function lifetime(new_at, c)
  local ends = new_at
  if c then
    if c.overridden_until == FOREVER then
      return nil
    end
    ends = math.max(ends, c.overridden_until, c.blocked_until > 0 and c.blocked_until + EXPIRED_BLOCK_LIFETIME or 0)
  end
  if ends <= now then
    return false
  end
  local left = ends - now
  -- Redis counts the lifetime from a clock reading of its own, in milliseconds, hence the margin.
  local seconds = floor(((left > shortest_life and left or shortest_life) + 1001000) / 1000000)
  local text = seconds_text[seconds]
  if not text then
    text = string.format('%d', seconds)
    seconds_text[seconds] = text
  end
  return text
end
