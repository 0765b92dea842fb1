-- The current format of a trace. docs/trace-format.md describes it, and upgrades.ts holds its version.
-- Every id counts from 0 without gaps. Lists and records are JSON text.

CREATE TABLE run (
  id INTEGER PRIMARY KEY,         -- always 0
  command TEXT NOT NULL,          -- list of words
  mpi_library TEXT NOT NULL,
  seconds REAL NOT NULL,
  complete INTEGER NOT NULL,      -- every rank finalized, and recorded to its end
  has_samples INTEGER NOT NULL,
  warnings TEXT NOT NULL          -- list of sentences
);

CREATE TABLE ranks (
  id INTEGER PRIMARY KEY,         -- the rank in MPI_COMM_WORLD
  host TEXT NOT NULL,
  events INTEGER NOT NULL,
  finalized INTEGER NOT NULL,
  waiting TEXT                    -- record of the MPI call that the rank never left
);

CREATE TABLE communicators (
  id INTEGER PRIMARY KEY,
  name TEXT NOT NULL,
  creator TEXT NOT NULL,
  members TEXT NOT NULL,          -- list of world ranks, in the communicator's order
  remote_members TEXT             -- the same for an intercommunicator's other group
);

CREATE TABLE frames (
  id INTEGER PRIMARY KEY,
  module TEXT NOT NULL,
  offset INTEGER NOT NULL,
  function TEXT NOT NULL,
  file TEXT NOT NULL,
  line INTEGER NOT NULL
);

CREATE TABLE stacks (
  id INTEGER PRIMARY KEY,
  frames TEXT NOT NULL            -- list of frame ids, innermost first
);

CREATE TABLE types (
  id INTEGER PRIMARY KEY,
  element TEXT,                   -- the one predefined type that it is made of
  element_size INTEGER NOT NULL,
  size INTEGER NOT NULL,
  extent INTEGER NOT NULL,
  derived INTEGER NOT NULL,
  definition TEXT NOT NULL
);

-- Each distinct set of arguments to a real collective.
CREATE TABLE calls (
  id INTEGER PRIMARY KEY,
  name TEXT NOT NULL,
  definition TEXT NOT NULL
);

-- Whose events the chunks hold. Segments follow each other within a chunk, and within a rank, in order of id.
CREATE TABLE segments (
  id INTEGER PRIMARY KEY,
  chunk INTEGER NOT NULL,
  rank INTEGER NOT NULL,
  events INTEGER NOT NULL
);

CREATE TABLE chunks (
  id INTEGER PRIMARY KEY,
  checksum INTEGER NOT NULL,      -- CRC-32 of data, starting from id
  data BLOB NOT NULL              -- the events, column after column
);

-- One row for each table above but chunks.
CREATE TABLE checksums (
  name TEXT NOT NULL,
  checksum INTEGER NOT NULL       -- CRC-32 of the table as a JSON array of row arrays
);
