-- Permits, each with a number and an expiry of its own, so that no traffic keeps a dead one alive. The detail is their
-- entries as they are stored, in the order in which they expire.

define(CONCURRENCY, {PERMITS_TAG}, function()
  local A = {kind = CONCURRENCY}
  local sub = string.sub

  local function expiry(entries, position)
    return (read('>I7', entries, position))
  end

  local function set(b, entries)
    b.detail, b.tokens = entries, b.capacity - #entries / PERMIT_SIZE
  end

  -- To another algorithm, permits look like a full bucket.
  function A.decode(b, value)
    local size = #value >= PERMITS_HEADER_SIZE and PERMITS_HEADER_SIZE + read('>I4', value, 2) * PERMIT_SIZE
    if not size or #value < size then
      return nil
    end
    b.detail, b.tokens = sub(value, PERMITS_HEADER_SIZE + 1, size), 2 ^ 40
    b.new_at = size > PERMITS_HEADER_SIZE and expiry(value, size - PERMIT_SIZE + 1) or 0
    return size
  end

  function A.view(b, time)
    local entries, first = time < b.new_at and type(b.detail) == 'string' and b.detail or '', 1
    while first < #entries and expiry(entries, first) <= time do
      first = first + PERMIT_SIZE
    end
    set(b, first > 1 and sub(entries, first) or entries)
  end

  -- Only hold takes a permit.
  function A.take()
  end

  function A.hold(b, permit)
    local entries, ends = b.detail, now + permit_ttl
    local before = #entries
    while before > 0 and expiry(entries, before - PERMIT_SIZE + 1) > ends do
      before = before - PERMIT_SIZE
    end
    local entry = pack(PERMIT_LAYOUT, ends, permit)
    set(b, before == #entries and entries .. entry or sub(entries, 1, before) .. entry .. sub(entries, before + 1))
  end

  function A.give(b, _, permit)
    if permit then
      set(b, without_permit(b.detail, permit))
    end
  end

  function A.write(b)
    local entries = b.detail or ''
    b.new_at = #entries > 0 and expiry(entries, #entries - PERMIT_SIZE + 1) or 0
    write_string(b, pack('>BI4', PERMITS_TAG, #entries / PERMIT_SIZE) .. entries)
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

