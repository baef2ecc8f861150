-- Permits, each with a number and an expiry of its own, so that no traffic keeps a dead one alive. The detail is their
-- entries as they are stored, in the order in which they expire.

define(CONCURRENCY, {PERMITS_TAG}, function()
  local A = {kind = CONCURRENCY}
  local HEADER_SIZE, ENTRY_SIZE, NUMBER_OFFSET = 5, 14, 7
  local sub, find = string.sub, string.find

  local function expiry(entries, position)
    return (read('>I7', entries, position))
  end

  local function set(b, entries)
    b.detail, b.tokens = entries, b.capacity - #entries / ENTRY_SIZE
  end

  local function without(entries, permit)
    local number = pack('>I7', permit)
    local found = find(entries, number, 1, true)
    while found and found % ENTRY_SIZE ~= NUMBER_OFFSET + 1 do
      found = find(entries, number, found + 1, true)
    end
    return found and sub(entries, 1, found - NUMBER_OFFSET - 1) .. sub(entries, found + NUMBER_OFFSET) or entries
  end

  -- To another algorithm, permits look like a full bucket.
  function A.decode(b, value)
    local size = #value >= HEADER_SIZE and HEADER_SIZE + read('>I4', value, 2) * ENTRY_SIZE
    if not size or #value < size then
      return nil
    end
    b.detail, b.tokens = sub(value, HEADER_SIZE + 1, size), 2 ^ 40
    b.new_at = size > HEADER_SIZE and expiry(value, size - ENTRY_SIZE + 1) or 0
    return size
  end

  function A.view(b, time)
    local entries, first = time < b.new_at and type(b.detail) == 'string' and b.detail or '', 1
    while first < #entries and expiry(entries, first) <= time do
      first = first + ENTRY_SIZE
    end
    set(b, first > 1 and sub(entries, first) or entries)
  end

  -- Only hold takes a permit.
  function A.take()
  end

  function A.hold(b, permit)
    local entries, ends = b.detail, now + permit_ttl
    local before = #entries
    while before > 0 and expiry(entries, before - ENTRY_SIZE + 1) > ends do
      before = before - ENTRY_SIZE
    end
    local entry = pack('>I7I7', ends, permit)
    set(b, before == #entries and entries .. entry or sub(entries, 1, before) .. entry .. sub(entries, before + 1))
  end

  function A.give(b, _, permit)
    if permit then
      set(b, without(b.detail, permit))
    end
  end

  function A.write(b)
    local entries = b.detail or ''
    b.new_at = #entries > 0 and expiry(entries, #entries - ENTRY_SIZE + 1) or 0
    write_string(b, pack('>BI4', PERMITS_TAG, #entries / ENTRY_SIZE) .. entries)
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

