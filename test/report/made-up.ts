/** Analyses that no replay made, for what real runs cannot give a test: any size, any name, any clock. */

/** Messages are [from, to, data], in an order in which they could happen one after another. */
export function specimenOf(size, list, { root = 0, bytes = 4096, clock = (_rank, time) => time } = {}) {
  const column = (Type) => new Type(list.length);
  const ends = () => ({
    posted: column(Uint32Array),
    completed: column(Uint32Array),
    flags: column(Uint16Array),
    stack: column(Uint32Array),
    time: column(Float64Array),
    busy: column(Float32Array).fill(300),
  });
  const messages = {
    from: Uint32Array.from(list, (message) => message[0]),
    to: Uint32Array.from(list, (message) => message[1]),
    crc: Uint32Array.from(list, (message) => message[2] ?? 1),
    bytes: column(Float64Array).fill(bytes),
    tag: column(Int32Array).fill(7),
    send: ends(),
    receive: ends(),
  };
  const [counters, now] = [new Uint32Array(size), new Float64Array(size)];
  const happen = (end, message, rank, earliest) => {
    counters[rank]++;
    now[rank] = Math.max(now[rank], earliest) + 500;
    end.posted[message] = counters[rank];
    end.completed[message] = counters[rank];
    end.time[message] = clock(rank, now[rank]);
  };
  // The messages of one round, [from, to, data, round], are all sent before any is received.
  for (let first = 0, end = 1; first < list.length; first = end++) {
    while (list[first][3] !== undefined && list[end]?.[3] === list[first][3]) end++;
    const left = [];
    for (let message = first; message < end; message++) {
      happen(messages.send, message, list[message][0], 0);
      left.push(now[list[message][0]]);
    }
    for (let message = first; message < end; message++) {
      happen(messages.receive, message, list[message][1], left[message - first] + 1000);
    }
  }
  return { weight: 1, comm: 0, members: range(size), root, payload: null, messages };
}

export const range = (length) => Array.from({ length }, (_, index) => index);
const others = (size) => range(size).slice(1);
const withoutTopBit = (rank) => rank - 2 ** Math.floor(Math.log2(rank));

export const shapes = {
  linear: (size) => others(size).map((rank) => [0, rank]),
  chain: (size) => others(size).map((rank) => [rank - 1, rank]),
  binomial: (size) => others(size).map((rank) => [withoutTopBit(rank), rank]),
  gather: (size) => others(size).map((rank) => [rank, 0, rank]),
  gatherTree: (size) => others(size).map((rank) => [size - rank, withoutTopBit(size - rank), rank]),
  ring: (size) =>
    range(size - 1).flatMap((round) =>
      range(size).map((rank) => [rank, (rank + 1) % size, (rank - round + size) % size, round]),
    ),
  alltoall: (size) =>
    others(size).flatMap((shift) =>
      range(size).map((rank) => [rank, (rank + shift) % size, shift * size + rank, shift]),
    ),
};

export function siteOf(name, file = `/src/${name}.c`) {
  return { function: name, file, line: 42, module: '/bin/app', offset: '0x1a2b' };
}

/** A candidate, with the specimen that its finding will have. */
export function candidateOf(fields = {}) {
  const { specimen = specimenOf(8, shapes.linear(8)), estimatedSavingSeconds: saving = 0.25 } = fields;
  const size = specimen.members.length;
  return {
    ...{ collective: 'MPI_Bcast', evidence: 'proven', instances: 20, redundantInstances: 0, messages: 140 },
    ...{ bytes: 573_440, groupSize: size, subgroup: false, members: specimen.members, roots: [0] },
    ...{ tags: { min: 7, max: 7 }, op: null, alternatives: [], sites: [siteOf('share_mesh')], measuredSeconds: 0.4 },
    ...{ estimatedSavingSeconds: saving, estimatedSavingShare: saving / 10, projection: null },
    ...{ safety: 'safe', safetyNote: 'Nothing is in the way in the recorded run.', obstacle: null, cautions: [] },
    verified: ['Every rank ends with the bytes that the root began with.'],
    unverified: [],
    model: {
      ...{ handWrittenSeconds: 2 * saving, collectiveSeconds: saving, algorithm: 'binomial tree' },
      ...{ alreadyOptimal: saving === 0, summary: 'A binomial tree takes half as long.' },
    },
    savingCurve: [1, 2, 4, 8, 16].map((factor) => ({
      ranks: size * factor,
      groupSize: size * factor,
      savingSeconds: saving * factor,
    })),
    replacement: '/* on every rank */\nMPI_Bcast(mesh, 512, MPI_DOUBLE, 0, MPI_COMM_WORLD);',
    replacementLanguage: 'c',
    source: [
      {
        file: '/src/share_mesh.c',
        firstLine: 41,
        lines: ['for (int to = 1; to < size; to++)', '\tMPI_Send(mesh, 512, MPI_DOUBLE, to, 7, MPI_COMM_WORLD);'],
        marked: [42],
      },
    ],
    specimen,
    ...fields,
  };
}

export function hintOf(fields = {}) {
  const size = { instances: 3, messages: 18, bytes: 9000, groupSize: 7, tags: { min: 1, max: 4 } };
  return { collective: 'MPI_Bcast', reason: 'Rank 5 gets other data.', sites: [siteOf('almost')], ...size, ...fields };
}

export function partyOf(ranks, value, fields = {}) {
  return {
    ranks,
    value,
    stack: [siteOf('solve'), siteOf('main')],
    code: 'MPI_Bcast(x, 1, MPI_INT, root, comm);',
    ...fields,
  };
}

export function problemOf(fields = {}) {
  const sides = { actual: [partyOf([4], 'root 4')], expected: [partyOf([0, 1, 2, 3], 'root 0')] };
  return { rule: 'root', ranks: [4], message: 'Rank 4 gives another root.', occurrences: 1, ...sides, ...fields };
}

export function checkOf(fields = {}) {
  const examined = { ranks: 8, collectives: 2, communicators: 1, messages: 60, complete: true };
  return { schemaVersion: 1, problems: [], consequences: 0, waiting: [], examined, warnings: [], ...fields };
}

export function analysisOf(made, { ranks = 8, hints = [], warnings = [], command = ['mpirun', './app'] } = {}) {
  const findings = made.map(({ specimen, ...fields }) => ({ ...fields, specimens: [specimen] }));
  const candidates = made.map(({ specimen, ...fields }, place) => ({ id: `c${place + 1}`, ...fields }));
  const [explainedMessages, explainedBytes] = ['messages', 'bytes'].map((field) =>
    made.reduce((sum, candidate) => sum + candidate[field], 0),
  );
  const totals = { messages: explainedMessages + 60, bytes: explainedBytes + 100_000, unmatched: 0, crcMismatches: 0 };
  const trace = { ...totals, ranks, events: 2 * totals.messages, collectiveCalls: 0, complete: true, seconds: 10 };
  const cells = Float64Array.from({ length: ranks * ranks }, (_, cell) => (cell % (ranks + 1)) * 123_457);
  return {
    report: {
      trace: { ...trace, explainedMessages, explainedBytes, command },
      network: { file: null, description: 'The default network', runSeconds: 10 },
      ...{ schemaVersion: 1, candidates, hints, warnings, hidden: { candidates: 0, hints: 0 } },
    },
    tables: { run: { mpiLibrary: 'Some MPI 1.0' } },
    findings: { totals, findings, hints: [], traffic: { side: ranks, ranksPerCell: 1, bytes: cells } },
    findingOf: new Map(candidates.map(({ id }, place) => [id, findings[place]])),
  };
}

/** A little of everything. */
export function variedAnalysis() {
  const of = (name, collective, estimatedSavingSeconds, fields) =>
    candidateOf({ collective, estimatedSavingSeconds, sites: [siteOf(name)], ...fields });
  const rootless = (shape) => specimenOf(8, shapes[shape](8), { root: -1 });
  return analysisOf(
    [
      of('share_mesh', 'MPI_Bcast', 0.8),
      of('transpose', 'MPI_Alltoall', 0.4, { instances: 900, specimen: rootless('alltoall') }),
      of('collect_rows', 'MPI_Gather', 0.2, {
        ...{ instances: 3, evidence: 'likely', safety: 'needs-reordering', alternatives: ['MPI_Reduce'] },
        ...{ unverified: ['The root receives into one buffer.'], cautions: ['It needs room for every piece.'] },
        specimen: specimenOf(8, shapes.gather(8), { clock: (rank, time) => time + (rank % 3) * 4e6 }),
      }),
      of('pass_round', 'MPI_Allgather', 0, { instances: 100, specimen: rootless('ring') }),
      of('halo', 'MPI_Neighbor_alltoall', 0.01, { specimen: rootless('ring') }),
    ],
    { hints: [hintOf()], warnings: ['One-sided calls were not analysed.'] },
  );
}
