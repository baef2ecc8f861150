-- Permits, each with a number and an expiry of its own, so that no traffic keeps a dead one alive. They are stored in the
-- order in which they expire.
--
-- A key may hold thousands, and Lua copies and hashes every string that it makes. So the stored value is left as it is until
-- the write, and the detail only lists the changes. Entries are counted from 0.
--
--   stored, first, count   The value, its first entry that has not expired, and how many entries it has.
--   removed                The stored entries that have been released or renewed, as a set.
--   added                  The numbers that get a new expiry, in order. The set is_added has those not released since.
define(CONCURRENCY, {PERMITS_TAG}, function()
  local A = {kind = CONCURRENCY}
  local sub, find = string.sub, string.find
  local NUMBER_SIZE = PERMIT_SIZE / 2

  local function position(entry)
    return PERMITS_HEADER_SIZE + entry * PERMIT_SIZE + 1
  end

  local function expiry(stored, entry)
    return (read('>I7', stored, position(entry)))
  end

  local function first_expiring_after(d, time)
    local low, high = d.first, d.count
    while low < high do
      local middle = floor((low + high) / 2)
      if expiry(d.stored, middle) > time then
        high = middle
      else
        low = middle + 1
      end
    end
    return low
  end

  local function unchanged(stored)
    local count = stored and read('>I4', stored, 2) or 0
    return {stored = stored or '', first = 0, count = count, removed = {}, added = {}, is_added = {}}
  end

  -- Returns the stored entry with a number. The search leaves out the number's first byte, which has few values, and so would
  -- make it stop at many entries.
  local function entry_of(d, number)
    local rest, at = sub(number, 2), position(d.first)
    while true do
      at = find(d.stored, rest, at + 1, true)
      local entry = at and (at - 1 - NUMBER_SIZE - position(0)) / PERMIT_SIZE
      if not entry or entry >= d.count then
        return nil
      elseif entry % 1 == 0 and string.byte(d.stored, at - 1) == string.byte(number) then
        return entry
      end
    end
  end

  local function add(b, number)
    local d = b.detail
    if not d.is_added[number] then
      d.is_added[number], d.added[#d.added + 1], b.tokens = true, number, b.tokens - 1
    end
  end

  local function remove(b, entry)
    if entry and not b.detail.removed[entry] then
      b.detail.removed[entry], b.tokens = true, b.tokens + 1
    end
  end

  -- To another algorithm, permits look like a full bucket.
  function A.decode(b, value)
    local count = #value >= PERMITS_HEADER_SIZE and read('>I4', value, 2)
    if not count or #value < position(count) - 1 then
      return nil
    end
    b.detail, b.tokens, b.new_at = value, 2 ^ 40, count > 0 and expiry(value, count - 1) or 0
    return position(count) - 1
  end

  function A.view(b, time)
    local d = unchanged(time < b.new_at and type(b.detail) == 'string' and b.detail)
    d.first = first_expiring_after(d, time)
    b.detail, b.tokens = d, b.capacity - (d.count - d.first)
  end

  -- Only hold takes a permit.
  function A.take()
  end

  function A.hold(b, permit)
    add(b, pack('>I7', permit))
  end

  function A.give(b, _, permit)
    local d, number = b.detail, permit and pack('>I7', permit)
    if number and d.is_added[number] then
      d.is_added[number], b.tokens = nil, b.tokens + 1
    elseif number then
      remove(b, entry_of(d, number))
    end
  end

  -- Renews the permits whose numbers are in the input at a place. Those that are due are the oldest,
  -- so the walk through the stored ones ends early.
  function A.renew(b, from, count)
    local d, wanted, missing = b.detail, {}, 0
    for at = from, from + (count - 1) * NUMBER_SIZE, NUMBER_SIZE do
      local number = sub(input, at, at + NUMBER_SIZE - 1)
      wanted[number], missing = true, missing + 1
      add(b, number)
    end
    local entry, at = d.first, position(d.first) + NUMBER_SIZE
    while missing > 0 and entry < d.count do
      if wanted[sub(d.stored, at, at + NUMBER_SIZE - 1)] then
        remove(b, entry)
        missing = missing - 1
      end
      entry, at = entry + 1, at + PERMIT_SIZE
    end
  end

  -- Appends the stored entries from one up to another to a list, in as few pieces as the removed ones allow.
  local function keep(parts, d, removed, from, to)
    for i = 1, #removed + 1 do
      local stop = removed[i] and removed[i] < to and removed[i] or to
      if stop > from then
        parts[#parts + 1] = sub(d.stored, position(from), position(stop) - 1)
      end
      from = stop < from and from or stop + 1
    end
  end

  function A.write(b)
    local d, ends = b.detail or unchanged(), now + permit_ttl
    local removed, added = {}, {''}
    for entry in pairs(d.removed) do
      removed[#removed + 1] = entry
    end
    table.sort(removed)
    for _, number in ipairs(d.added) do
      if d.is_added[number] then
        added[#added + 1], d.is_added[number] = number, nil
      end
    end
    local count = d.count - d.first - #removed + #added - 1
    -- Another instance may give its permits a longer life, and the new ones then go before those.
    local parts, later = {pack('>BI4', PERMITS_TAG, count)}, first_expiring_after(d, ends)
    keep(parts, d, removed, d.first, later)
    parts[#parts + 1] = table.concat(added, pack('>I7', ends))
    keep(parts, d, removed, later, d.count)
    local value = table.concat(parts)
    b.detail, b.new_at = unchanged(value), count > 0 and expiry(value, count - 1) or 0
    write_string(b, value)
  end

  function A.describe(b)
    return pack('<d', b.tokens)
  end

  function A.export()
    return pack('<dddd', 0, 0, 0, 0)
  end

  -- A snapshot carries no permits, and leaves those that are held.
  function A.import()
  end

  return A
end)
