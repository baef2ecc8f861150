-- The kinds of limit. Each has a file that defines it, under the id of its class in Java, as a table of functions on a
-- bucket b. An algorithm is made only when a call meets it, since every function costs a closure in every call.
--
--   decode(b, value)         Sets the stored fields from a string with one of its tags. Returns its size without the
--                            controls, or nil if it is not valid.
--   view(b, time)            Brings the stored fields to a time under b's limit, whichever algorithm decoded them.
--   take(b, tokens)          Takes tokens, into debt if need be.
--   give(b, tokens, at)      Gives tokens back: those of the charge at a time, or without one the latest.
--   write(b)                 Stores it, usually through write_string.
--   describe(b, cost)        Returns the numbers that Java's readLevel reads.
--   export(b), import(b, …)  Give and take what a snapshot holds: the four numbers of a Usage, then any entries.
--   check_reads(b), check_writes(b)   Optional: fail now on a command that the ACL would refuse half way.
--   earned_within(b, micros) Optional: the tokens that are sure to come in a time, which a waiting caller may reserve.
--   hold(b, permit)          Only for permits: takes the one with that number, which give takes in place of a time.
--   renew(b, from, count)    Only for permits: gives a new expiry to those whose numbers are in the input at a place.
--   suits_now(refill, period)  Optional: false if the caller's limit was made for another time, and must be sent again.
--   kind                     Nil for a rate. An override applies within its kind, and outside rates only by its capacity.
--
-- The stored fields are tokens, fraction, stored_period, at, new_at, and the algorithm's own in detail.

local makers, algorithms, id_of_tag = {}, {}, {}

local function define(id, tags, make)
  makers[id] = make
  for i = 1, #tags do
    id_of_tag[tags[i]] = id
  end
end

local function algorithm_of(id)
  local made = algorithms[id]
  if not made then
    made = makers[id]()
    algorithms[id] = made
  end
  return made
end

