-- Reads the keys of a batch of requests.
-- Input: whether its limits and claims suit plain.lua, the numbers of buckets and of accounts, the accounts' terms if any has
-- some, a limit for each bucket, their bans and waits, then the requests' claims. After the buckets' keys come those of the
-- quotas' accounts, in the same order, and then those of histories and of the bans' counts.

-- In place of a group, these mark a claim as the release of a permit, or as the renewal of those whose numbers follow it.
local RELEASE, RENEW = 2 ^ 32 - 1, 2 ^ 32 - 2

-- How many more claims its request has, its key's number, its group, its cost, and how many times it is made.
local CLAIM_LAYOUT = '<BHI4dH'

local is_plain, count, account_count, has_terms
is_plain, count, account_count, has_terms, cursor = read('<BHHB', input, cursor)
is_plain = is_plain == 1

-- An account's terms are at this place plus its key's number times their size.
local terms_offset = has_terms == 1 and cursor - (count + 1) * TERMS_SIZE
cursor = cursor + has_terms * account_count * TERMS_SIZE

local input_size = #input
local values = call('MGET', unpack(KEYS))

-- MGET answers nil for a log or a foreign type too. One EXISTS tells whether any such key needs a closer look.
local missing
for i = 1, count do
  if not values[i] and (is_plain or string.byte(input, cursor + (i - 1) * 25) ~= SLIDING_WINDOW) then
    missing = missing or {}
    missing[#missing + 1] = KEYS[i]
  end
end
local some_exist = missing and call('EXISTS', unpack(missing)) > 0
