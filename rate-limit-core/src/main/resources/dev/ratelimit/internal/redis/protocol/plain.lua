-- The usual batch, at less than half the cost of charge.lua: token buckets in the compact layout, with no block,
-- override, shadow or changed rate, and no product past 2^53. At any other key it gives up, having written nothing.
-- The reply is each value as it was read and the numbers of the claims that were not taken; the caller works out the
-- rest.

-- A loop only so that `break` can give up: Lua 5.1 has no goto, and a function would cost a closure for each call.
while is_plain and not some_exist do
  local buckets, position = {}, cursor
  for i = 1, count do
    local _, capacity, refill, period
    _, capacity, refill, period, position = read('<Bddd', input, position)
    local value, tag, at, tokens, fraction, stored_period, full_in = values[i], COMPACT, 0, 0, 0, period, 0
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
    buckets[i] = {tokens, false, fraction, at, capacity, refill, period}
  end
  if not buckets[count] then
    break
  end

  local TOKENS, CHARGED = 1, 2
  local claim, not_taken = 0, {}
  -- Past the number of bans, which is 0.
  position = position + 2
  while position <= input_size do
    local following, index, _, cost, next_claim = read('<BHI4d', input, position)
    local b = buckets[index]
    local fits, others = cost <= b[TOKENS], next_claim
    for _ = 1, following do
      local _, other, _, other_cost, after = read('<BHI4d', input, others)
      fits, others = fits and other_cost <= buckets[other][TOKENS], after
    end
    for left = following, 0, -1 do
      claim = claim + 1
      if fits then
        b[TOKENS], b[CHARGED] = b[TOKENS] - cost, true
      else
        not_taken[#not_taken + 1] = pack('<H', claim)
      end
      if left > 0 then
        _, index, _, cost, next_claim = read('<BHI4d', input, next_claim)
        b = buckets[index]
      end
    end
    position = next_claim
  end

  for i = 1, count do
    local tokens, charged, fraction, at, capacity, refill, period = unpack(buckets[i])
    if charged and tokens < capacity then
      local full_in = (capacity - tokens) * period - fraction + refill - 1
      full_in = (full_in - full_in % refill) / refill
      call('SETEX', KEYS[i], seconds_until(at + full_in),
          pack(COMPACT_LAYOUT, COMPACT, at, tokens, fraction, period, full_in))
    elseif charged and values[i] then
      call('DEL', KEYS[i])
    end
    values[i] = values[i] or '\0'
  end
  return reply[1] .. 'P' .. table.concat(values) .. table.concat(not_taken)
end
