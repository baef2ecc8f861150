-- Tells whether a key exists. As a script, it follows a slot that migrates just as a charge does.

return reply[1] .. string.char(call('EXISTS', KEYS[1]))
