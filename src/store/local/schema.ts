// Version 10 of Nix's schema. The names are what Nix queries, so none of them is ours to choose.

export const schemaVersion = 10;

export const schema = `
  create table if not exists ValidPaths (
    id integer primary key autoincrement not null,
    path text unique not null,
    hash text not null,
    registrationTime integer not null,
    deriver text,
    narSize integer,
    ultimate integer,
    sigs text,
    ca text
  );

  create table if not exists Refs (
    referrer integer not null references ValidPaths (id) on delete cascade,
    reference integer not null references ValidPaths (id) on delete restrict,
    primary key (referrer, reference)
  );
  create index if not exists IndexReference on Refs (reference);

  -- Or a path that refers to itself would forbid its own deletion.
  create trigger if not exists DeleteSelfRefs before delete on ValidPaths begin
    delete from Refs where referrer = old.id and reference = old.id;
  end;

  create table if not exists DerivationOutputs (
    drv integer not null references ValidPaths (id) on delete cascade,
    id text not null,
    path text not null,
    primary key (drv, id)
  );
  create index if not exists IndexDerivationOutputs on DerivationOutputs (path);

  -- Or a recent Nix would wait for sole use of the store, to drop an index that is not there.
  create table if not exists SchemaMigrations (migration text primary key not null);
  insert or ignore into SchemaMigrations values ('20260309-drop-redundant-indexreferrer');
`;
