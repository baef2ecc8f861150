insert into plan values ('starter', 20, 10, 0, 0), ('pro', 100, 50, 20, 3);

-- Their API keys are acme-key and globex-key.
insert into customer values
  ('acme', 'afacab3575137afa4e00d9cbcafcb14c9ae25f779d964eb0ea5b2c4eb5dfd163', 'starter', '2025-03-15 00:00:00+00'),
  ('globex', 'f2a455b59b858a04c51108416af2042203cb6ac35fa4141fba4148bc856e78d4', 'pro', '2025-06-01 00:00:00+00');
