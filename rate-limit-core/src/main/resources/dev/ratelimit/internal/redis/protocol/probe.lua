-- Proves that this server can decide. It has to write: a replica, or a server out of memory, still answers reads.

call('SETEX', KEYS[1], '1', '')
call('MGET', KEYS[1])
call('EXISTS', KEYS[1])
call('DEL', KEYS[1])
return reply[1] .. 'ok'
