-- Version 1 of what is stored; docs/reference/formats.md describes it. The first byte is the version and the layout.

local COMPACT, WIDE, LOG_HEADER, QUOTA_TAG, PERMITS_TAG, BAN_TAG = 0x11, 0x12, 0x13, 0x14, 0x15, 0x16
local COMPACT_LAYOUT, COMPACT_SIZE = '>BI7i4I5I5I6', 28
local WIDE_LAYOUT, WIDE_SIZE = '>BI7i7I7I7I7', 36
local QUOTA_LAYOUT, QUOTA_SIZE = '>BI7I7I7I7', 29
local PERMITS_HEADER_SIZE, PERMIT_LAYOUT, PERMIT_SIZE = 5, '>I7I7', 14
local ACCOUNT_TAG, GRANT_TAG = 0x17, 0x18
local ACCOUNT_LAYOUT, ACCOUNT_SIZE = '>BI7I7I7I7I7I7I7I7', 57
local WINDOW_LAYOUT, WINDOW_SIZE = '>I7I7I7I7HI7I7I7', 51
local CONTROLS_LAYOUT, CONTROLS_SIZE = '>I7I7I7BI7I7I7', 43
local TOKEN_BUCKET, SLIDING_WINDOW, QUOTA, CONCURRENCY = 0, 1, 2, 3
local FOREVER, HORIZON, EXPIRED_BLOCK_LIFETIME = 2 ^ 53 - 1, 3153600000000000, 3600000000

-- What a call says of a quota's account: how long usage is kept, or -1 if the quota asks for no account; its overage, as
-- an amount and as a percentage; and the number of its history's key, or 0.
local TERMS_LAYOUT, TERMS_SIZE = '<ddHH', 20

-- The twin of Receipt.percentOf.
local function percent_of(used, limit)
  if limit == 0 or used >= limit * 10 then
    return limit == 0 and 0 or 1000
  end
  return (used * 100 - used * 100 % limit) / limit
end

local seconds_text = {}

-- Returns, as text, the whole seconds for which a key must live to see a time.
local function seconds_until(time)
  local left = time - now
  -- Redis counts the lifetime from a clock reading of its own, in milliseconds, hence the margin.
  local seconds = (left > shortest_life and left or shortest_life) + 1001000
  seconds = (seconds - seconds % 1000000) / 1000000
  local text = seconds_text[seconds]
  if not text then
    text = string.format('%d', seconds)
    seconds_text[seconds] = text
  end
  return text
end
