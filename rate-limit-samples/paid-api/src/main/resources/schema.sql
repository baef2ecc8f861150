create table plan (
  name varchar primary key,
  per_second bigint not null,
  per_month bigint not null,
  overage_percent int not null,
  overage_cents bigint not null
);

create table customer (
  id varchar primary key,
  api_key_sha256 char(64) not null unique,
  plan varchar not null references plan,
  billed_since timestamp with time zone not null
);

create table mail (
  customer varchar not null,
  text varchar not null
);

create table invoice_line (
  bucket varchar not null,
  period_end timestamp with time zone not null,
  customer varchar not null references customer,
  requests bigint not null,
  overage_cents bigint not null,
  primary key (bucket, period_end)
);
