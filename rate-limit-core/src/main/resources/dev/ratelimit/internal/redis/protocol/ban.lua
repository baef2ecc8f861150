-- The counts that decide a bucket's next ban, in a key beside it; the in-memory store's BanRecord is their twin. While a
-- slot migrates there is no such key, and a ban is then a first one. Made only when a call meets a ban.

local function bans()
  local Ban = {}
  local LAYOUT, SIZE = '>BI4I7I7I7', 26

  -- Returns the counts without what no longer counts, given the bucket before anything is taken.
  function Ban.read(key, value, b)
    local r = {key = key, value = value, bans = 0, forget_at = 0, rejections = 0, provisional_tokens = 0}
    if value and #value == SIZE and string.byte(value) == BAN_TAG then
      local _, count, forget_at, rejections, provisional = read(LAYOUT, value)
      local missing = used(b)
      r.bans, r.forget_at = now < forget_at and count or 0, forget_at
      r.rejections = missing > 0 and rejections or 0
      r.provisional_tokens = math.max(0, math.min(provisional, missing))
    end
    return r
  end

  -- Returns FOR_NOW if only provisional tokens caused a rejection. Else it counts it, and if that starts a ban, blocks the
  -- bucket and returns BANNED.
  function Ban.rejected(r, b, cost)
    local is_short = room(b) < cost and cost <= largest_cost(b)
    r.was_short = r.was_short or is_short
    if is_short and room(b) + r.provisional_tokens >= cost then
      return FOR_NOW
    elseif not is_short or r.after == 0 then
      return false
    end
    r.rejections = r.rejections + 1
    if r.rejections < r.after then
      return false
    end
    r.bans, r.rejections = math.min(r.bans + 1, 2 ^ 31), 0
    b.controls = b.controls or no_controls()
    b.controls.blocked_until = now + r.durations[math.min(r.bans, #r.durations)]
    r.forget_at = b.controls.blocked_until + r.memory
    return BANNED
  end

  -- Follows the bucket's own write, since the other counts last until the bucket is full. A rejection that could not
  -- count changes nothing, so it does not matter whether it reaches the store.
  function Ban.write(r, b, was_written)
    local full_at = b.account and Account.full_at(b) or b.new_at
    local ends = math.max(r.bans > 0 and r.forget_at or 0, r.rejections + r.provisional_tokens > 0 and full_at or 0)
    if not (r.key and (was_written or r.was_short)) then
      return
    elseif ends > now then
      local value = pack(LAYOUT, BAN_TAG, r.bans, r.forget_at, r.rejections, r.provisional_tokens)
      if value ~= r.value or was_written and r.rejections + r.provisional_tokens > 0 then
        call('SETEX', r.key, seconds_until(ends), value)
      end
    elseif r.value then
      call('DEL', r.key)
    end
  end

  return Ban
end

