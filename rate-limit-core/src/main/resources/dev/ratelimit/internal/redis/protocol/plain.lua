-- The usual batch, at less than half the cost of charge.lua: token buckets in the compact layout, quotas and permits, with
-- no block, override, ban, wait, shadow, changed rate or expired permit, and no product past 2^53. A quota may have an account, as long as
-- its window is open there and the quota itself pays for every claim. At any other key it gives up,
-- having written nothing. The reply is each bucket as it was read, and the numbers of the claims that moved nothing; the
-- caller works out the rest. The model test holds this path to the algorithms' own files.

-- Returns stored permits, each an expiry and a number, without the one with a number.
local function without_permit(entries, permit)
  local number, offset = pack('>I7', permit), PERMIT_SIZE / 2
  local found = string.find(entries, number, 1, true)
  while found and found % PERMIT_SIZE ~= offset + 1 do
    found = string.find(entries, number, found + 1, true)
  end
  return found and string.sub(entries, 1, found - offset - 1) .. string.sub(entries, found + offset) or entries
end

-- A loop only so that `break` can give up: Lua 5.1 has no goto, and a function would cost a closure for each call.
while is_plain and not some_exist do
  local TOKENS, CHANGED, ID, ENTRIES = 1, 2, 3, 4
  -- Each claim here copies all the permits of its key, which is quickest only while they are few.
  local MOST_PERMITS = 64
  -- A quota with an account is lent this many tokens, so that it refuses nothing here, and must have some of its own left.
  local ACCOUNT, LOAN = 7, 2 ^ 50
  local buckets, as_read, position, account = {}, {reply[1], 'P'}, cursor, count
  for i = 1, count do
    local value, id, capacity, refill, period = values[i]
    id, capacity, refill, period, position = read('<Bddd', input, position)
    if id == TOKEN_BUCKET then
      local tag, at, tokens, fraction, stored_period, full_in = COMPACT, 0, 0, 0, period, 0
      if value then
        if #value ~= COMPACT_SIZE then
          break
        end
        tag, at, tokens, fraction, stored_period, full_in = read(COMPACT_LAYOUT, value)
      end
      if tag ~= COMPACT or stored_period ~= period or fraction >= period then
        break
      elseif full_in == 0 or now >= at + full_in then
        tokens, fraction, at = capacity, 0, now
      elseif now > at then
        local earned = (now - at) * refill + fraction
        if earned >= FOREVER then
          break
        end
        fraction = earned % period
        tokens, at = tokens + (earned - fraction) / period, now
      end
      if tokens >= capacity then
        tokens, fraction = capacity, 0
      end
      buckets[i], as_read[i + 2] = {tokens, false, id, at, capacity, fraction, refill, period}, value or '\0'
    elseif id == QUOTA then
      local tag, opened_at, ends_at, used = QUOTA_TAG, 0, 0, 0
      if value then
        if #value ~= QUOTA_SIZE then
          break
        end
        tag, opened_at, ends_at, used = read(QUOTA_LAYOUT, value)
      end
      if tag ~= QUOTA_TAG or now < refill or now >= period then
        break
      elseif now >= ends_at then
        opened_at, ends_at, used = now, period, 0
      end
      account = account + 1
      local stored, at = account_count > 0 and values[account], now > opened_at and now or opened_at
      local keep = terms_offset and read('<d', input, terms_offset + account * TERMS_SIZE) or -1
      if stored then
        if #stored < ACCOUNT_SIZE + WINDOW_SIZE then
          break
        end
        local account_tag, credits, kept_until, _, seen_opened_at, seen_used, window_end, keep_until, _, usage, percent =
            read('>BI7I7c28I7I7I7I7I7I7H', stored)
        if account_tag ~= ACCOUNT_TAG or used == 0 or seen_used ~= used or seen_opened_at ~= opened_at
            or window_end ~= ends_at or keep_until < ends_at + keep then
          break
        end
        buckets[i] = {capacity - used + LOAN, false, id, opened_at, capacity, ends_at,
          account, usage - used, percent, keep_until, credits == 0 and kept_until}
        as_read[i + 2] = pack('<dddBc108', capacity - used, at, ends_at, 1, stored)
      elseif keep >= 0 then
        break
      else
        buckets[i] = {capacity - used, false, id, opened_at, capacity, ends_at}
        as_read[i + 2] = pack('<dddB', capacity - used, at, ends_at, 0)
      end
    else
      local entries = ''
      if value then
        if #value < PERMITS_HEADER_SIZE + PERMIT_SIZE then
          break
        end
        local tag, held, first_expiry = read('>BI4I7', value)
        if tag ~= PERMITS_TAG or held > MOST_PERMITS or #value ~= PERMITS_HEADER_SIZE + held * PERMIT_SIZE
            or first_expiry <= now or read('>I7', value, #value - PERMIT_SIZE + 1) > now + permit_ttl then
          break
        end
        entries = string.sub(value, PERMITS_HEADER_SIZE + 1)
      end
      local free = capacity - #entries / PERMIT_SIZE
      buckets[i], as_read[i + 2] = {free, false, id, entries}, pack('<d', free)
    end
  end
  if not buckets[count] then
    break
  end

  local claim, replied = 0, count + 2
  -- Past the bans and the waits, of which there are none.
  position = position + 4
  while position <= input_size do
    local following, index, group, cost, times, next_claim = read(CLAIM_LAYOUT, input, position)
    local b = buckets[index]
    if following == 0 and b[ID] ~= CONCURRENCY then
      local tokens, taken = b[TOKENS], times
      if cost * times > tokens then
        taken = tokens > 0 and (tokens - tokens % cost) / cost or 0
        for unmoved = claim + taken + 1, claim + times do
          replied = replied + 1
          as_read[replied] = pack('<H', unmoved)
        end
      end
      if taken > 0 then
        b[TOKENS], b[CHANGED] = tokens - taken * cost, true
      end
      claim = claim + times
    else
      local fits, others = (b[ID] == CONCURRENCY and 1 or cost) <= b[TOKENS], next_claim
      for _ = 1, following do
        local _, other, _, other_cost, _, after = read(CLAIM_LAYOUT, input, others)
        other = buckets[other]
        fits, others = fits and (other[ID] == CONCURRENCY and 1 or other_cost) <= other[TOKENS], after
      end
      for left = following, 0, -1 do
        claim = claim + 1
        if group == RELEASE then
          local rest = without_permit(b[ENTRIES], cost)
          fits = rest ~= b[ENTRIES]
          b[TOKENS], b[ENTRIES] = b[TOKENS] + (fits and 1 or 0), rest
        elseif fits and b[ID] == CONCURRENCY then
          b[TOKENS], b[ENTRIES] = b[TOKENS] - 1, b[ENTRIES] .. pack(PERMIT_LAYOUT, now + permit_ttl, cost)
        elseif fits then
          b[TOKENS] = b[TOKENS] - cost
        end
        if fits then
          b[CHANGED] = true
        else
          replied = replied + 1
          as_read[replied] = pack('<H', claim)
        end
        if left > 0 then
          following, index, group, cost, times, next_claim = read(CLAIM_LAYOUT, input, next_claim)
          b = buckets[index]
        end
      end
    end
    position = next_claim
  end

  local needs_loan
  for i = 1, account_count > 0 and count or 0 do
    local b = buckets[i]
    if b[ID] == QUOTA and b[ACCOUNT] then
      b[TOKENS] = b[TOKENS] - LOAN
      needs_loan = needs_loan or b[TOKENS] <= 0
    end
  end
  if needs_loan then
    break
  end

  for i = 1, count do
    local b = buckets[i]
    if b[CHANGED] then
      local tokens, id, ends, value = b[TOKENS], b[ID]
      if id == CONCURRENCY then
        local entries = b[ENTRIES]
        if entries ~= '' then
          ends = read('>I7', entries, #entries - PERMIT_SIZE + 1)
          value = pack('>BI4', PERMITS_TAG, #entries / PERMIT_SIZE) .. entries
        end
      elseif tokens < b[5] and id == QUOTA then
        local opened_at, capacity, ends_at = b[4], b[5], b[6]
        ends, value = ends_at, pack(QUOTA_LAYOUT, QUOTA_TAG, opened_at, ends_at, capacity - tokens, capacity)
        if b[ACCOUNT] then
          -- Only the fields from the count that was last seen to the window's percentage change.
          local key, stored, used, expires = KEYS[b[ACCOUNT]], values[b[ACCOUNT]], capacity - tokens, b[11]
          local usage = b[8] + used
          local percent = percent_of(usage, capacity)
          stored = pack('>c50I7I7I7I7I7Hc0', stored, used, ends_at, b[10], capacity, usage,
              percent > b[9] and percent or b[9], string.sub(stored, ACCOUNT_SIZE + 31))
          if expires then
            call('SETEX', key, seconds_until(expires), stored)
          else
            call('SET', key, stored)
          end
        end
      elseif tokens < b[5] then
        local at, capacity, fraction, refill, period = b[4], b[5], b[6], b[7], b[8]
        local full_in = (capacity - tokens) * period - fraction + refill - 1
        full_in = (full_in - full_in % refill) / refill
        ends, value = at + full_in, pack(COMPACT_LAYOUT, COMPACT, at, tokens, fraction, period, full_in)
      end
      if value then
        call('SETEX', KEYS[i], seconds_until(ends), value)
      elseif values[i] then
        call('DEL', KEYS[i])
      end
    end
  end
  return table.concat(as_read)
end

